import { expect } from "chai";
import { keccak256, toUtf8Bytes } from "ethers";
import { sql } from "kysely";
import { workspace } from "../support/cli.js";
import { MASTER_SECRET } from "../support/daemon.js";
import { uploaded } from "../support/metered.js";
import { fresh, is, limit, threshold, useWallets, whitelist } from "../support/wallets.js";

describe("what a request that is not signed can store", () => {
  const rig = useWallets({ maxPendingApprovals: 3 });
  const { succeeds } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
  const bytes = (count) => `0x${"ff".repeat(count)}`;

  /** How many characters the tables that hold requests gain. */
  async function growth(action) {
    const size = async () => {
      let total = 0;
      for (const table of ["decisions", "wallet_requests", "events", "approvals", "tallies"])
        total += JSON.stringify((await sql`select * from ${sql.table(table)}`.execute(rig.db)).rows).length;
      return total;
    };
    const before = await size();
    await action();
    return (await size()) - before;
  }

  afterEach(async () => expect((await succeeds(`audit --database ${rig.database}`)).values.clean).to.equal("true"));

  it("is small for ten messages of 1 MB from a frozen agent, and has each one's size and hash", async () => {
    const [wallet, text] = [await rig.wallet(threshold(5)), "a".repeat(1_000_000)];
    await rig.ok(rig.keys.admin, `POST ${wallet.at}/freeze`);
    let last;
    const send = async () =>
      (last = await is("rejected", rig.sdk(wallet.key).signMessage(wallet.id, { text }), "frozen"));
    expect(
      await growth(async () => {
        for (let count = 0; count < 10; count++) await send();
      }),
    ).to.be.below(50_000);
    const omitted = { data: "0x", omittedData: { size: 1_000_000, hash: keccak256(toUtf8Bytes(text)) } };
    expect(last.call).to.deep.include(omitted);
    const logged = await rig.admin().getDecision(last.decisionId);
    expect(logged.call).to.deep.include(omitted);
    expect(logged.reasons.join()).to.contain("the wallet is frozen");
  });

  it("is small for typed data and calldata that a rule denies, or that cannot be paid for", async () => {
    const [wallet, to] = [await rig.wallet(whitelist(fresh())), fresh()];
    expect(await growth(() => is("rejected", wallet.send(to, 1, { data: bytes(100_000) }), "whitelist"))).to.be.below(
      8000,
    );
    await wallet.setRules(whitelist(to));
    const failing = () =>
      rig.api(wallet.key, `POST ${wallet.at}/transactions`, { to, value: String(10n ** 30n), data: bytes(100_000) });
    expect(await growth(async () => expect((await failing()).status).to.equal(422))).to.be.within(1, 5000);
    const typed = () => wallet.typed({}, { Note: [{ name: "text", type: "string" }] }, { text: "a".repeat(500_000) });
    expect(await growth(() => is("rejected", typed(), "bytes waiting"))).to.be.below(5000);
    expect(
      (await rig.ok(wallet.key, `GET ${wallet.at}/requests`)).items.map(({ movement }) => movement.kind),
    ).to.deep.equal(["typed-data", "call", "call"]);
  });

  it("is small for a client's denied calldata or evidence, which is answered in full and not backtested", async () => {
    const source = "package p\nallow if { count(input.data) < 100; data.wasm.ok == true }";
    const client = await rig.client({ source, intent: {} });
    await uploaded(rig.admin(), source);
    const ask = (data, oracle, more = {}) =>
      client.ask(1, { call: { ...client.call(1), data }, evidence: { oracle, ...more } }, rig.keys.evidence);
    let denial;
    expect(await growth(async () => (denial = await ask(bytes(400_000), { ok: true })))).to.be.below(5000);
    expect(denial.reasons[0]).to.contain("failed: count(input.data) < 100");
    expect((await rig.admin().getDecision(denial.id)).reasons[0]).to.contain("count(input.data) < 100");
    await rig.refuses(404, "too large to keep", rig.keys.admin, `GET /v1/decisions/${denial.id}/receipt`);
    expect(await growth(() => ask("0x", { ok: false, note: "a".repeat(900_000) }))).to.be.below(5000);

    const small = await ask(bytes(8000), { ok: true });
    expect(JSON.parse(await rig.admin().getReceipt(small.id)).call.data).to.equal(bytes(8000));
    const { stdout } = await succeeds(
      `backtest examples/daily_limit.template --intent examples/daily_limit.intent.json --client ${client.address} --database ${rig.database}`,
    );
    expect(stdout).to.contain("too large to keep");
  });

  it("is small for evidence with a great many unknown keys", async () => {
    const client = await rig.client();
    const evidence = Object.fromEntries(Array.from({ length: 800 }, (_, index) => [`k${index}`, 1]));
    expect(await growth(() => client.ask(1, { evidence }, rig.keys.evidence))).to.be.below(8000);
  });

  it("is a wallet's share of the queue, in entries and in bytes, which a verdict frees", async () => {
    const [wallet, other, to] = [await rig.wallet(threshold(5)), await rig.wallet(threshold(5)), fresh()];
    const asked = await Promise.all(Array.from({ length: 8 }, (_, index) => wallet.send(to, 10 + index)));
    const waiting = asked.filter(({ status }) => status === "pending");
    expect(waiting).to.have.length(3);
    await is("rejected", wallet.send(to, 9), "a wallet may have only 3 requests waiting");
    await is("pending", other.send(to, 9));
    await wallet.mined(wallet.send(to, 1));
    await rig.sdk(rig.keys.approver).deny(waiting[0].approvalId);
    await is("pending", wallet.send(to, 9));

    const sign = (count) => rig.sdk(other.key).signMessage(other.id, { bytes: bytes(count) });
    await is("pending", sign(200_000));
    await is("rejected", sign(100_000), "bytes waiting");
  });

  it("is a share for each caller of a client", async () => {
    const client = await rig.client({ intent: { cap: 100, soft: 1 } });
    const decisions = [];
    for (const from of [...Array(4).fill(rig.user.address), fresh()])
      decisions.push((await client.ask(2, { call: client.call(2, from) })).decision);
    expect(decisions).to.deep.equal(["review", "review", "review", "fail", "review"]);
  });
});

describe("Steward's approve, after the rules changed while a transaction waited", () => {
  const rig = useWallets();

  for (const path of ["/approvals/TX/approve", "/vault/WALLET/approve/TX"]) {
    it(`waives no reason that nobody saw when ${path} is sent twice`, async () => {
      const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
      const { id } = await is("pending", wallet.send(to, 9));
      await wallet.setRules(threshold(1), limit({ maxPerDay: 100 }));
      const approve = (name) =>
        rig.api(rig.keys.approver, `POST ${path.replace("TX", name).replace("WALLET", wallet.id)}`, {});
      expect((await approve(id)).status).to.equal(202);
      const [again, { approvalId, status }] = [await approve(id), await wallet.get({ id })];
      expect([again.status, status]).to.deep.equal([409, "pending"]);
      expect(again.body.error).to.contain(approvalId);

      expect((await approve(approvalId)).status).to.equal(200);
      await wallet.mined({ id });
      expect([(await approve(id)).status, await rig.balance(to)]).to.deep.equal([409, 9n]);
    });
  }
});
