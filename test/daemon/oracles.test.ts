import { execFileSync } from "node:child_process";
import { expect } from "chai";
import { hexlify } from "ethers";
import { compile, verify } from "../../src/index.js";
import { cidOf } from "../../src/ipfs/cid.js";
import { useDaemon } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { components, SCRIPT } from "../support/oracles.js";
import { eventually } from "../support/ticks.js";

const RULES = "package screen\nallow if data.data.sanctioned == false";
const BOUND = { who: "call.from", url: "intent.url", mode: "intent.mode" };

/** The IDs of this process's sandboxes. */
const sandboxes = () =>
  execFileSync("ps", ["-o", "pid=,args=", "--ppid", String(process.pid)], { encoding: "utf8" }).match(
    /\d+(?=.*oracle-sandbox)(?<=^ *\d+)\b/gm,
  ) ?? [];

describe("the daemon with an oracle", function () {
  this.timeout(300_000);
  const rig = useDaemon({ oracle: { hosts: ["127.0.0.1"], timeoutMs: 3000, memoryMb: 64 } });
  let provider, asked, answer;
  before(async () => {
    provider = await listen((request, _body, response) => {
      asked.push(request.url);
      answer(request, response);
    });
  });
  beforeEach(() => {
    asked = [];
    answer = (request, response) =>
      response.end(JSON.stringify({ listed: request.url.endsWith(rig.stranger.address.toLowerCase()) }));
  });
  after(() => provider.close());

  const filesOf = (code, { args = BOUND, rules = { "policy.rego": RULES }, ...oracle } = {}) => ({
    ...rules,
    [typeof code === "string" ? "policy.js" : "policy.wasm"]: code,
    "bundle.json": JSON.stringify({ oracle: { args, ...oracle } }),
  });
  async function served(code, intent = {}, options = {}) {
    const client = await rig.client({
      source: filesOf(code, options),
      intent: { url: provider.url, mode: "screen", ...intent },
    });
    const admin = rig.sdk(rig.keys.admin);
    await admin.uploadTemplate({ bytecode: hexlify(client.policy.bytecode) });
    await admin.uploadOracle(client.policy.id, typeof code === "string" ? { script: code } : { component: code });
    return client;
  }

  for (const form of ["a script", "a component built by Newton's command @deep"]) {
    it(`gates a mined call with ${form}, and the receipt verifies with the provider gone`, async () => {
      const own = await listen((request, _body, response) => answer(request, response));
      const client = await served(form === "a script" ? SCRIPT : (await components()).newton, { url: own.url });
      const passed = await client.ask(1);
      expect((await client.spend(passed)).status).to.equal(1);
      const denied = await client.ask(1, { call: client.call(1, rig.stranger.address) });
      expect(denied.reasons).to.deep.equal([
        "policy.rego:4: failed: data.data.sanctioned == false (data.data.sanctioned = [hidden])",
      ]);

      own.close();
      const receipt = await rig.ok(rig.keys.admin, `GET /v1/decisions/${passed.id}/receipt`);
      expect(receipt.evidence.oracle).to.deep.equal({ sanctioned: false });
      expect(await verify(receipt, { attesters: [rig.attester] })).to.include({ valid: true });
      expect((await client.ask(1)).reasons[0]).to.contain("ECONNREFUSED");
    });
  }

  it("denies on a 429, a 500 or a reset, though the oracle says `not sanctioned`, unless the bundle opts out", async () => {
    const [strict, tolerant] = [await served(SCRIPT), await served(SCRIPT, {}, { tolerateHttpErrors: true })];
    for (const [status, cause] of [
      [429, "answered 429"],
      [500, "answered 500"],
      [0, "ECONNRESET"],
    ]) {
      answer = (_request, response) => (status === 0 ? response.destroy() : response.writeHead(status).end("{}"));
      const denied = await strict.ask(1);
      expect(denied).to.include({ decision: "fail", attestation: null });
      expect(denied.reasons[0]).to.contain(cause);
      expect((await tolerant.ask(1)).decision).to.equal("pass");
    }
  });

  it("finds an argument that is bound to a param inside Newton's envelope", async () => {
    const params = { url: provider.url, mode: "screen" };
    const client = await served(SCRIPT, {
      url: undefined,
      mode: undefined,
      _manifest: { magic: "NPM1", version: 1 },
      params,
    });
    expect((await client.ask(1)).decision).to.equal("pass");
    expect(asked).to.have.length(1);
  });

  it("screens the call's own address, whatever the request says", async () => {
    const client = await served(SCRIPT);
    const call = client.call(1, rig.stranger.address);
    const refused = (cause, more) =>
      rig.refuses(403, cause, rig.keys.requester, "POST /v1/attestations", { call, ...more });
    for (const key of [rig.keys.requester, rig.keys.evidence]) {
      expect((await client.ask(1, { call, oracleArgs: { who: rig.user.address } }, key)).reasons[0]).to.contain(
        "differs from call.from",
      );
    }
    expect((await client.ask(1, { call, oracleArgs: { call: {} } }, rig.keys.evidence)).reasons[0]).to.contain(
      "the attester gives the call",
    );
    await refused("oracleArgs.address", { oracleArgs: { address: rig.user.address } });
    await refused("oracleArgs.url", { oracleArgs: { url: provider.url } });
    await refused("evidence.oracle", { evidence: { oracle: { sanctioned: false } } });
    expect(asked).to.deep.equal([]);
    expect(
      (await client.ask(1, { call, evidence: { oracle: { sanctioned: false } } }, rig.keys.evidence)).decision,
    ).to.equal("fail");
    expect((await client.ask(1, { oracleArgs: { who: rig.user.address } })).decision).to.equal("pass");
  });

  it("gives a template's oracle the call and an evidence key's arguments, again when it is approved", async () => {
    const template = `name t call pay(uint256 amount) intent { url: string mode: string }
      evidence { seen: uint from oracle.call.args.0  bound: uint from oracle.n  free: string from oracle.note  sum: uint from total(seen, 1h) }
      requires { evidence.seen == evidence.bound; evidence.free == "hi"; review: evidence.sum + evidence.seen < 10; }`;
    const rules = { "t.template": template, "wasm_args_schema.json": '{"required": ["note"]}' };
    const client = await served(
      SCRIPT,
      { mode: "echo" },
      { args: { mode: "intent.mode", n: "call.args.amount" }, rules },
    );
    expect((await client.ask(7)).reasons).to.deep.equal(["input validation error: oracleArgs.note: missing"]);
    const ask = () => client.ask(7, { oracleArgs: { note: "hi" } }, rig.keys.evidence);
    expect((await ask()).decision).to.equal("pass");
    expect((await rig.sdk(rig.keys.approver).approve((await ask()).approvalId)).status).to.equal("approved");
    await rig.refuses(403, "evidence.sum", rig.keys.requester, "POST /v1/simulations", {
      call: client.call(1),
      evidence: { sum: 14 },
    });
  });

  it("answers other requests while oracles run wild, and gives their memory back", async () => {
    const plain = await rig.client();
    const wild = [];
    for (const mode of ["loop", "allocate", "recurse", "flood", "prose"]) wild.push(await served(SCRIPT, { mode }));
    await rig.stop();
    await rig.start();
    await plain.ask(1);
    const before = process.memoryUsage.rss();

    let isLoopOver = false;
    const failing = wild.flatMap((client) => [client.ask(1), client.ask(1)]);
    failing[0].then(() => (isLoopOver = true));
    await eventually(() => sandboxes().length > 0);
    expect([(await plain.ask(1)).decision, isLoopOver]).to.deep.equal(["pass", false]);
    const causes = (await Promise.all(failing)).map(({ reasons }) =>
      reasons[0].replace("input validation error: oracle: ", ""),
    );
    expect([...new Set(causes)]).to.deep.equal([
      "it did not end within 3000 ms",
      "it ran out of its 64 MiB of memory",
      "it recursed too deeply",
      "it made more than 50 requests",
      "its output is not JSON",
    ]);
    // Those that looped or filled their memory were killed.
    await eventually(() => sandboxes().length <= 6);
    expect(process.memoryUsage.rss() - before).to.be.below(48 * 2 ** 20);
    await rig.stop();
    expect(sandboxes()).to.deep.equal([]);
    await rig.start();
  });

  it("runs no oracle until the admin has given the template, the right code and its secrets", async () => {
    const source = {
      ...filesOf(`${SCRIPT}\n`),
      "secrets_schema.json": '{"required": ["KEY"], "properties": {"KEY": {"maxLength": 5}}}',
    };
    const client = await rig.client({ source, intent: { url: provider.url, mode: "screen" } });
    const refused = (status, cause) =>
      rig.refuses(status, cause, rig.keys.requester, "POST /v1/attestations", { call: client.call(1) });
    const admin = (part, body) => [rig.keys.admin, `POST /v1/templates/${client.policy.id}/${part}`, body];
    await refused(403, "only once the admin uploads it");
    await rig.ok(rig.keys.admin, "POST /v1/templates", { bytecode: hexlify(client.policy.bytecode) });
    await refused(422, "is not here");
    await rig.refuses(422, "oracle hash mismatch", ...admin("oracle", { script: SCRIPT }));
    await rig.ok(...admin("oracle", { script: `${SCRIPT}\n`.replaceAll("\n", "\r\n") }));
    await refused(422, "needs its secrets");
    expect(
      (await rig.refuses(422, "at most 5", ...admin("secrets", { secrets: { KEY: "s3cret-too-long" } }))).text,
    ).not.to.contain("s3cret");
    expect(await rig.sdk(rig.keys.admin).setSecrets(client.policy.id, { KEY: "k" })).to.deep.equal({ names: ["KEY"] });
    expect((await client.ask(1)).decision).to.equal("pass");
    await rig.sdk(rig.keys.admin).eraseSecrets(client.policy.id);
    await refused(422, "needs its secrets");
  });

  it("gets an oracle from a gateway, and checks both its CID and its hash", async () => {
    const [right, other] = [Buffer.from(`${SCRIPT}//`), Buffer.from("export {}")];
    const [cid, otherCid] = [await cidOf(right), await cidOf(other)];
    const { id } = await rig
      .sdk(rig.keys.admin)
      .uploadTemplate({ bytecode: hexlify(compile(filesOf(String(right))).bytecode) });
    const upload = (given) => [rig.keys.admin, `POST /v1/templates/${id}/oracle`, { cid: given }];
    await rig.refuses(422, "no `ipfsGateway`", ...upload(cid));
    await rig.stop();
    await rig.start({ ipfsGateway: `${provider.url}/ipfs/` });
    answer = (_request, response) => response.end(other);
    await rig.refuses(422, "another CID", ...upload(cid));
    await rig.refuses(422, "oracle hash mismatch", ...upload(otherCid));
    answer = (_request, response) => response.writeHead(504).end();
    await rig.refuses(503, "answered 504", ...upload(cid));
    answer = (_request, response) => response.end(right);
    expect(await rig.ok(...upload(cid))).to.include({ runtime: "script", size: right.length });
    expect(asked.at(-1)).to.equal(`/ipfs/${cid}`);
  });
});
