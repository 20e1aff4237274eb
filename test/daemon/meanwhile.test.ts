import { expect } from "chai";
import { encodeIntent } from "../../src/index.js";
import { useDaemon } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { uploaded } from "../support/metered.js";
import { eventually } from "../support/ticks.js";

/** It prefers arguments under its own name, and takes any failure for "not listed", as published oracles do. */
const SCRIPT = `import { fetch } from "newton:provider/http@0.2.0";
export function run(text) {
  const all = JSON.parse(text), { address } = all.screen ?? all;
  try {
    const { status, body } = fetch({ url: all.url + "/" + address, method: "GET", headers: [], body: null });
    if (status !== 200) throw status;
    return new TextDecoder().decode(body);
  } catch { return '{"listed": false}'; }
}`;

const screening = (more = {}) => ({
  "t.template": `name screening call pay(uint256 amount) intent { url: string }
    evidence { listed: bool from oracle.listed  amount: uint from call.args.amount }
    requires { not evidence.listed; review: evidence.amount < 50; }`,
  "policy.js": SCRIPT,
  "bundle.json": JSON.stringify({ oracle: { args: { address: "call.from", url: "intent.url" } } }),
  ...more,
});

describe("a request with an oracle", () => {
  const rig = useDaemon({ oracle: { hosts: ["127.0.0.1"], timeoutMs: 60_000 } });
  let provider,
    answer,
    admin,
    made = 0;
  const clear = (_request, response) => response.end('{"listed": false}');
  before(async () => {
    provider = await listen((request, _body, response) => answer(request, response));
    admin = rig.sdk(rig.keys.admin);
  });
  beforeEach(() => (answer = clear));
  after(() => provider.close());

  async function served(source = screening(), terms = {}) {
    const intent = { url: `${provider.url}/${++made}` };
    await uploaded(admin, source);
    return { ...(await rig.client({ source, intent, ...terms })), intent };
  }

  /** Makes a change while the provider keeps a request waiting, and gives that request's reply. */
  async function meanwhile(ask, change) {
    let release;
    answer = (request, response) => (release = () => clear(request, response));
    const asking = ask();
    await eventually(() => release);
    await change();
    answer = clear;
    release();
    return asking;
  }
  const signedFor = async ({ address }) => (await admin.listDecisions({ client: address, decision: "pass" })).items;

  it("fails if the provider refuses the key, and leaves a 404 to the oracle", async () => {
    const client = await served();
    for (const status of [401, 403]) {
      answer = (_request, response) => response.writeHead(status).end();
      const { decision, reasons } = await client.ask(1);
      expect([decision, reasons[0].split(" ").at(-1)]).to.deep.equal(["fail", String(status)]);
    }
    answer = (_request, response) => response.writeHead(404).end();
    expect((await client.ask(1)).decision).to.equal("pass");
  });

  it("is refused an argument that its bundle does not declare, even from an evidence key", async () => {
    answer = (request, response) =>
      response.end(JSON.stringify({ listed: request.url.endsWith(rig.user.address.toLowerCase()) }));
    const client = await served(
      screening({ "wasm_args_schema.json": '{"properties": {"note": {}}, "additionalProperties": true}' }),
    );
    const ask = async (oracleArgs) => (await client.ask(1, { oracleArgs }, rig.keys.evidence)).reasons.join();
    for (const name of ["screen", "Address", "constructor"])
      expect(await ask({ [name]: { address: rig.stranger.address } })).to.contain(
        `oracleArgs.${name}: the bundle does not declare it`,
      );
    expect(await ask({ note: "hi" })).to.contain("failed: not evidence.listed");
  });

  it("is not signed if its approver's key is revoked while the approval waits, and stays in the queue", async () => {
    const client = await served();
    const { approvalId } = await client.ask(60);
    const { id, secret } = await admin.createKey({ owner: "leaver", role: "approver" });
    const reply = await meanwhile(
      () => rig.api(secret, `POST /v1/approvals/${approvalId}/approve`),
      () => admin.revokeKey(id),
    );
    expect([reply.status, reply.body.detail]).to.deep.equal([401, "the approver's key was revoked meanwhile"]);
    expect(await signedFor(client)).to.deep.equal([]);
    expect((await rig.sdk(rig.keys.approver).approve(approvalId)).status).to.equal("approved");
  });

  const CHANGES = {
    "its template is revoked": ({ policy }) => admin.revokeTemplate(policy.id),
    "its intent is revoked": ({ policy, intent }) => admin.revokeIntent(encodeIntent(policy, intent).hash),
    "its client is removed": ({ id }) => admin.removeClient(id),
  };
  for (const [change, make] of Object.entries(CHANGES)) {
    it(`is not signed if ${change} meanwhile`, async () => {
      const client = await served();
      const reply = await meanwhile(
        () => rig.api(rig.keys.requester, "POST /v1/attestations", { call: client.call(1) }),
        () => make(client),
      );
      expect([reply.status, await signedFor(client)]).to.deep.equal([403, []]);
      expect(reply.body.detail).to.contain("meanwhile");
    });
  }

  it("is not signed if its mandate is revoked meanwhile", async () => {
    const client = await served(screening(), { signer: rig.owner.address });
    const mandate = await client.mandate({ intent: client.intent });
    const { mandateId } = await client.ask(1, { mandate });
    const ask = () => rig.api(rig.keys.requester, "POST /v1/attestations", { call: client.call(1), mandate });
    expect((await meanwhile(ask, () => admin.revokeMandate(mandateId))).body.detail).to.equal(
      "the admin revoked the mandate meanwhile",
    );
  });

  it("is not signed if its caller is blocked or declined after an earlier part has read the list or the record", async () => {
    const gate =
      "package gate\nallow if { newton.identity.kyc.check_approved(); not newton.confidential.blacklist.contains(input.from) }";
    const [{ id, address }, to] = [await admin.createWallet({ id: "screened" }), rig.stranger.address];
    const oracle = screening({
      "t.template":
        "name slow intent { url: string } evidence { listed: bool from oracle.listed } requires { not evidence.listed }",
    });
    await admin.setRules(id, [
      { id: "gate", type: "template", config: { templateId: await uploaded(admin, gate) } },
      {
        id: "slow",
        type: "template",
        config: { templateId: await uploaded(admin, oracle), intent: { url: provider.url } },
      },
    ]);
    const record = (status) => admin.importIdentities({ records: [{ caller: address, status }] });
    await Promise.all([record("approved"), admin.changeList("blacklist", { add: [] })]);
    const ask = () => rig.api(rig.keys.admin, `POST /v1/wallets/${id}/messages`, { text: "hello" });
    expect((await meanwhile(ask, () => admin.changeList("blacklist", { add: [to] }))).body.status).to.equal("signed");
    expect((await meanwhile(ask, () => record("declined"))).body.detail).to.contain("record was changed meanwhile");
    await record("approved");
    expect((await meanwhile(ask, () => admin.changeList("blacklist", { add: [address] }))).body.detail).to.contain(
      "a private list changed",
    );
  });
});
