import { expect } from "chai";
import { verify } from "../../src/attester/verify.js";
import { rotateAttester } from "../../src/tenancy/rotation.js";
import { workspace } from "../support/cli.js";
import { CAPPED, MASTER_SECRET, request } from "../support/daemon.js";
import { useQuorum } from "../support/quorum.js";
import { startWeb3Signer } from "../support/signer.js";
import { eventually } from "../support/ticks.js";
import { fresh, is, limit, rule, threshold, useWallets } from "../support/wallets.js";

describe("a tenant whose key is in Web3Signer", () => {
  const rig = useWallets();
  const { succeeds, write } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
  let signer;

  before(async () => {
    signer = await startWeb3Signer();
    await succeeds(`tenants rotate --signer ${signer.address} --database ${rig.database}`, {
      env: { POLICY_ENGINE_SIGNER_URL: signer.url },
    });
    await succeeds(`tenants retire --database ${rig.database}`);
    rig.setId = await rig.newSet(1, signer.address);
  });
  afterEach(() => (signer.before = undefined));
  after(() => signer.close());

  /** Keeps the signer from answering until `open` is called. It resolves once so many requests wait there. */
  async function held(count, start) {
    let [waiting, open] = [0, undefined];
    const gate = new Promise((resolve) => (open = resolve));
    signer.before = () => (waiting++, gate);
    const asking = start();
    await eventually(() => waiting >= count);
    signer.before = undefined;
    return (status) => (open(status), asking);
  }
  const ask = (client, amount, headers) =>
    rig.api(rig.keys.requester, "POST /v1/attestations", { call: client.call(amount) }, headers);
  const passesLogged = async ({ address }) =>
    (await rig.ok(rig.keys.admin, `GET /v1/decisions?client=${address}&decision=pass`)).items.length;

  it("has its attestations, its approvals and its checkpoints signed there", async () => {
    const client = await rig.client({ intent: { cap: 100, soft: 10 } });
    await client.spend(await client.ask(10));
    const { result } = await rig.sdk(rig.keys.approver).approve((await client.ask(20)).approvalId);
    const { valid } = await verify(await rig.admin().getReceipt(result.id), { attesters: [signer.address] });
    expect([valid, (await rig.ok(rig.keys.admin, "POST /v1/checkpoints")).signer]).to.deep.equal([
      true,
      signer.address,
    ]);
  });

  it("holds no lock while the signer is slow, and counts what waits there toward the cap", async () => {
    const [client, wallet] = [await rig.client(), await rig.wallet(limit({}))];
    await client.ask(1);
    const open = await held(2, () => Promise.all([ask(client, 60), rig.api(rig.keys.admin, "POST /v1/checkpoints")]));
    expect([(await client.ask(40)).decision, (await client.ask(39)).decision]).to.deep.equal(["fail", "pass"]);
    expect([
      (await rig.ok(rig.keys.admin, `POST ${wallet.at}/freeze`)).frozen,
      await passesLogged(client),
    ]).to.deep.equal([true, 2]);
    const [{ body }, checkpoint] = await open();
    await client.spend(body);
    expect([await client.paid(), await passesLogged(client), checkpoint.status]).to.deep.equal([100, 3, 200]);
  });

  it("has a batch's passes signed side by side, and passes no cap", async () => {
    const client = await rig.client();
    const open = await held(20, () => Promise.all(Array.from({ length: 50 }, () => client.ask(5))));
    const passes = (await open()).filter(({ decision }) => decision === "pass");
    expect([new Set(passes.map(({ attestation }) => attestation.nonce)).size, await client.paid()]).to.deep.equal([
      20, 100,
    ]);
  });

  it("fails only the passes that needed the signer, and keeps nothing of them", async () => {
    const client = await rig.client({ intent: { cap: 100, soft: 50 } });
    signer.before = () => 500;
    const replies = await Promise.all(
      [10, 101, 60].map((amount) => ask(client, amount, { "idempotency-key": `k${amount}` })),
    );
    expect(replies.map(({ status, body }) => body.decision ?? status)).to.deep.equal([503, "fail", "review"]);
    expect([await client.paid(), await passesLogged(client)]).to.deep.equal([0, 0]);
    signer.before = undefined;
    expect((await ask(client, 10, { "idempotency-key": "k10" })).body.decision).to.equal("pass");
  });

  it("gives a retry the same answer as the request that still waits", async () => {
    const client = await rig.client();
    const open = await held(1, () => ask(client, 100, { "idempotency-key": "once" }));
    const { body } = await ask(client, 100, { "idempotency-key": "once" });
    expect([body.decision, (await open()).body.id, await client.paid()]).to.deep.equal(["pass", body.id, 100]);
  });

  it("takes one of two approvals that overlap, and does not judge the second on top of the first", async () => {
    const wallet = await rig.wallet(limit({ maxPerDay: 10 }), threshold(1));
    const request = await is("pending", wallet.send(fresh(), 6));
    const approve = () => rig.api(rig.keys.approver, `POST /v1/approvals/${request.approvalId}/approve`);
    const open = await held(2, approve);
    expect([(await approve()).body.status, (await open()).status]).to.deep.equal(["approved", 409]);
    await wallet.mined(request);
    expect(await wallet.used()).to.equal(6);
  });

  it("gives up at the request's timeout, and can be pointed at the same key in another place", async () => {
    const [client, earlier] = [await rig.client(), signer];
    earlier.before = () => new Promise(() => undefined);
    await rig.refuses(503, "timed out while it waited", rig.keys.requester, "POST /v1/attestations", {
      call: client.call(100),
      timeout: 1,
    });
    signer = await startWeb3Signer(earlier.key);
    earlier.close();
    await succeeds(`tenants rotate --signer ${signer.address} --database ${rig.database}`, {
      env: { POLICY_ENGINE_SIGNER_URL: signer.url },
    });
    await client.spend(await client.ask(100));
  });

  it("lets no signature out if its hold aged out, its key was revoked or its wallet was frozen meanwhile", async () => {
    const [client, wallet, to] = [await rig.client(), await rig.wallet(limit({ maxPerDay: 5 })), fresh()];
    const { id, secret } = await rig.admin().createKey({ owner: "ann", role: "requester", callers: "all" });
    const asking = () =>
      Promise.all([request(rig.url, secret, "POST /v1/attestations", { call: client.call(5) }), wallet.send(to, 5)]);
    let open = await held(2, asking);
    await rig.ok(rig.keys.admin, `DELETE /v1/keys/${id}`);
    await rig.ok(rig.keys.admin, `POST ${wallet.at}/freeze`);
    const [revoked, frozen] = await open();
    expect([revoked.status, frozen.status, await client.paid(), await wallet.used()]).to.deep.equal([
      401,
      "rejected",
      0,
      0,
    ]);

    open = await held(1, () => ask(client, 100));
    await rig.pass(61);
    expect((await client.ask(100)).decision).to.equal("pass");
    expect([(await open()).status, await client.paid()]).to.deep.equal([503, 100]);
  });

  it("signs under Rego and under two rules at once, and a backtest replays what it signed", async () => {
    const rules = "package capped\nallow if to_number(input.decoded_function_arguments[0]) <= data.params.cap";
    const source = { "policy.rego": rules, "abi.json": JSON.stringify(["function pay(uint256 amount)"]) };
    const [underRego, capped] = [await rig.client({ source }), await rig.client()];
    await underRego.spend(await underRego.ask(100));
    expect((await underRego.ask(101)).decision).to.equal("fail");

    const [listed, other] = [fresh(), fresh()];
    const wallet = await rig.wallet(
      limit({ maxPerDay: 5 }),
      rule("approved-addresses", { addresses: [listed], mode: "whitelist" }),
    );
    const open = await held(1, () => wallet.send(listed, 4));
    await is("rejected", wallet.send(listed, 2), "maxPerDay");
    await is("rejected", wallet.send(other, 1), "target, recipient or spender is not");
    await wallet.mined(open());

    for (const amount of [60, 41, 40]) await capped.ask(amount);
    write("same", CAPPED);
    write("rego", underRego.policy.bytecode);
    for (const [file, { address }, decisions] of [
      ["same", capped, 3],
      ["rego", underRego, 2],
    ]) {
      const { stdout } = await succeeds(`backtest ${file} --client ${address} --json --database ${rig.database}`);
      expect(JSON.parse(stdout)).to.include({ decisions, changed: 0, unknown: 0 });
    }
  });

  it("pays from a wallet, and leaves a log that audits clean", async () => {
    const wallet = await rig.wallet(limit({ maxPerDay: 5 }));
    await wallet.mined(wallet.send(fresh(), 5));
    await is("rejected", wallet.send(fresh(), 1), "maxPerDay");
    expect((await succeeds(`audit --database ${rig.database}`)).values.clean).to.equal("true");
  });
});

describe("a quorum whose members have remote signers", () => {
  const { members, client: clientOf } = useQuorum(["a", "b", "c"]);
  const signers = [];
  after(() => signers.forEach((signer) => signer.close()));

  it("passes no cap, and keeps nothing at a member whose signer fails", async () => {
    for (const member of members) {
      const signer = await startWeb3Signer();
      await rotateAttester(member.store, member.tenant.id, { address: signer.address, url: signer.url });
      member.address = signer.address;
      signers.push(signer);
    }
    const client = await clientOf(members, 2);
    signers[2].before = () => 500;
    const ask = (member) => member.api("requester", "POST /v1/attestations", { call: client.call(30) });
    const passes = (await Promise.all([0, 1, 0, 1, 0].map((index) => ask(members[index])))).filter(
      ({ body }) => body.decision === "pass",
    );
    expect(passes.length).to.be.within(1, 3);
    await client.spend(passes[0].body);
    await eventually(
      async () =>
        (await members[2].store.db.selectFrom("usage").selectAll().where("seq", "<", 0).execute()).length === 0,
    );
  });
});
