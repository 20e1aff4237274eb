// A daemon on nodes that keep little of the past.
import { setTimeout } from "node:timers/promises";
import { expect } from "chai";
import { hexlify } from "ethers";
import { workspace } from "../support/cli.js";
import { CAPPED, MASTER_SECRET, useDaemon } from "../support/daemon.js";
import { PROFILES } from "../support/node-profiles.js";
import { eventually, tick } from "../support/ticks.js";
import { domainOf, PERMIT, quirksOf } from "../support/tokens.js";
import { callTo, DAY, HOUR, is, useWallets, whyNot } from "../support/wallets.js";

const upload = (rig, { policy }, intent) => rig.admin().uploadIntent({ templateId: policy.id, intent });
const askFor = (client) => ["POST /v1/attestations", { call: client.call(1) }];

describe("a node that has pruned the event of a binding", () => {
  const rig = useDaemon({ profile: PROFILES.reth });
  const clients = {};

  before(async () => {
    clients.secret = await rig.client({ intent: { cap: 101 }, secret: true });
    await upload(rig, clients.secret, { cap: 101 });
    await clients.secret.ask(1);
    clients.learnt = await rig.client({ intent: { cap: 102 } });
    clients.unseen = await rig.client({ intent: { cap: 103 }, enrol: false });
    clients.novel = await rig.client({ source: CAPPED.replace("capped", "novel"), intent: { cap: 102 }, enrol: false });
    await rig.node.skip(11_000);
    await rig.restart();
  });

  it("is asked for no log after a restart, for an intent that was learnt or uploaded", async () => {
    await tick();
    rig.node.requests = [];
    expect([(await clients.secret.ask(1)).decision, (await clients.learnt.ask(1)).decision]).to.deep.equal([
      "pass",
      "pass",
    ]);
    expect(rig.node.count("eth_getLogs")).to.equal(0);
  });

  it("makes an intent of unknown standing private, once it is uploaded", async () => {
    const { unseen } = clients;
    expect((await rig.admin().enrolClient({ address: unseen.address })).problem).to.contain(
      "is not in the logs that the node still has",
    );
    await rig.refuses(422, "an admin uploads it", rig.keys.requester, ...askFor(unseen));
    await upload(rig, unseen, { cap: 103 });
    const denial = await unseen.ask(104);
    expect([denial.decision, denial.reasons.join().includes("103"), (await unseen.ask(103)).decision]).to.deep.equal([
      "fail",
      false,
      "pass",
    ]);
  });

  it("asks for a template that it never learnt, and serves it once it is uploaded", async () => {
    const { novel } = clients;
    expect((await rig.admin().enrolClient({ address: novel.address })).problem).to.contain("policy-engine upload");
    await rig.admin().uploadTemplate({ bytecode: hexlify(novel.policy.bytecode) });
    expect((await novel.ask(1)).decision).to.equal("pass");
  });

  it("serves an uploaded intent, and releases an unused share, while the node refuses every query for logs", async () => {
    await upload(rig, clients.secret, { cap: 105 });
    rig.fault = ({ method }) => method === "eth_getLogs" && { error: { code: -32601, message: "logs are disabled" } };
    const result = await (await rig.client({ intent: { cap: 105 } })).ask(105);
    await rig.pass(400);
    await tick();
    expect([result.decision, await rig.stateOf(result)]).to.deep.equal(["pass", "expired"]);
  });
});

const PRUNERS = {
  "refuses a query that matches a pruned block": PROFILES.reth,
  "refuses any pruned range in other words, and has lost the headers too": {
    ...PROFILES.reth,
    refusesOnlyMatches: false,
    prunesHeaders: true,
    says: { ...PROFILES.reth.says, noLogs: () => ({ error: { code: -32002, message: "lowest height is 7" } }) },
  },
};

for (const [behaviour, profile] of Object.entries(PRUNERS)) {
  describe(`after a long outage, a node that ${behaviour}`, () => {
    const rig = useDaemon({ profile });
    const { succeeds } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });

    it("has the ledger settle from the registry's state, and say what it could not see", async () => {
      const client = await rig.client({ source: CAPPED.replace("1h", "1d") });
      const [spent, unsent] = [await client.ask(30), await client.ask(70)];
      await rig.followed();
      await rig.stop();
      const { blockNumber } = await client.spend(spent);
      await rig.pass(3600);
      await rig.node.skip(50_000);
      await rig.start();
      await rig.followed();
      expect([await rig.stateOf(spent), await rig.stateOf(unsent), await client.paid()]).to.deep.equal([
        "spent",
        "expired",
        30,
      ]);

      const { unseen, head } = await rig.chainHealth();
      expect(unseen).to.deep.equal({ fromBlock: blockNumber, toBlock: head - 10_064 });
      expect(await rig.metric("unseen_blocks_total")).to.deep.equal([unseen.toBlock - blockNumber + 1]);
      expect(rig.logs.join()).to.contain(`pruned the logs of blocks ${blockNumber} to ${unseen.toBlock}`);
      const { values } = await succeeds(`audit --database ${rig.database} --rpc-url ${rig.proxyUrl}`);
      expect([values.clean, values.pruned_by_node.endsWith(`to ${unseen.toBlock} of chain 31337`)]).to.deep.equal([
        "true",
        true,
      ]);
    });
  });
}

for (const maxRange of [10_000, 10]) {
  describe(`Arbitrum behind a provider that allows ${maxRange} blocks a query`, () => {
    const rig = useDaemon({ profile: { ...PROFILES.arbitrum, maxRange } });
    const MONTH = 30 * 86_400 * 4;

    it("gives a binding that is 30 days old in under 100 requests, and is never asked for it again", async () => {
      const [open, secret] = [
        await rig.client({ enrol: false }),
        await rig.client({ enrol: false, secret: true, intent: { cap: 7 } }),
      ];
      await rig.mine();
      await rig.node.skip(MONTH);
      rig.node.requests = [];
      expect((await rig.admin().enrolClient({ address: open.address })).problem).to.equal(null);
      expect(rig.node.requests.length).to.be.below(100);
      await upload(rig, secret, { cap: 7 });
      expect((await rig.admin().enrolClient({ address: secret.address })).problem).to.equal(null);

      await rig.followed();
      await rig.restart();
      await tick();
      rig.node.requests = [];
      expect([
        (await open.ask(1)).decision,
        (await secret.ask(1)).decision,
        rig.node.count("eth_getLogs"),
      ]).to.deep.equal(["pass", "pass", 0]);
    });

    it("is not read block by block after a month's outage", async () => {
      const client = await rig.client({ source: CAPPED.replace("1h", "1d") });
      const [spent, unsent] = [await client.ask(30), await client.ask(70)];
      const { hash } = await client.spend(spent);
      await rig.stop();
      await rig.pass(3600);
      await rig.node.skip(MONTH);
      rig.node.requests = [];
      await rig.start();
      await eventually(async () => (await rig.chainHealth()).followed === (await rig.chainHealth()).head);
      expect([(await rig.admin().getDecision(spent.id)).transaction, await rig.stateOf(unsent)]).to.deep.equal([
        hash,
        "expired",
      ]);
      expect(rig.node.count("eth_getLogs")).to.be.below(150);
    });
  });
}

describe("wallets on a rollup whose node has pruned a block's state by the time that it is final", () => {
  const rig = useWallets({ profile: PROFILES["op-stack"], confirmations: "finalized", chain: { pollMs: 1 } });
  const finalise = async () => {
    await setTimeout(20);
    for (let round = 0; round < 3; round++) await tick();
    await rig.node.skip(600);
    await setTimeout(20);
    await tick();
  };
  const run = async (wallet, asking) => {
    const request = await asking;
    expect(request.status, whyNot(request)).to.be.oneOf(["signed", "sent"]);
    await wallet.release(request);
    await finalise();
    return wallet.settled(request);
  };
  before(() => rig.node.skip(1000));

  for (const kind of ["vault", "contract"]) {
    it(`counts a draw on a ${kind} wallet's allowance once, and frees the cap when the rest is revoked`, async () => {
      const { wallet, coin, router, swap } = await rig.market(({ cap, partners }) => [cap(), partners()], { kind });
      await run(wallet, wallet.call(coin, "approve", router.target, 90));
      await run(wallet, wallet.ask(swap(50)));
      expect(await wallet.used()).to.equal(90);
      await rig.mined(router.take(coin, wallet.address, 10));
      await finalise();
      await run(wallet, wallet.call(coin, "approve", router.target, 0));
      expect([await wallet.used(), await wallet.isFrozen()]).to.deep.equal([60, false]);
      await rig.pass(DAY + HOUR);
      expect(await wallet.used()).to.equal(0);
      expect(await rig.db.selectFrom("wallet_states").selectAll().execute()).to.deep.equal([]);
    });
  }

  it("lets what a spender has drawn age out, and not before that is final", async () => {
    const { wallet, coin, router } = await rig.market(({ cap }) => [cap()]);
    await run(wallet, wallet.call(coin, "approve", router.target, 90));
    await rig.mined(router.take(coin, wallet.address, 90));
    await setTimeout(20);
    await tick();
    expect(
      (
        await rig.db.selectFrom("allowances").select("counted").where("asset", "=", coin.target.toLowerCase()).execute()
      )[0].counted,
    ).to.equal("90");
    await finalise();
    await rig.pass(DAY + HOUR);
    await wallet.uses(0);
  });

  it("counts what a token took without logging it, though that began after the simulation", async () => {
    const { wallet, coin, friend } = await rig.market(({ cap }) => [cap()], { token: "OddCoin" });
    const request = await wallet.ask({ ...callTo(coin, "transfer", friend, 50), gas: 200_000, broadcast: false });
    await rig.mined(coin.setQuirks(quirksOf({ feeOnTop: 20, logsNothing: true })));
    expect((await run(wallet, request)).settlement.sent[0].amount).to.equal("60");
  });

  it("gives back a permit that expired unused", async () => {
    const { wallet, coin, router } = await rig.market(({ cap }) => [cap()]);
    const message = {
      owner: wallet.address,
      spender: router.target,
      value: 80,
      nonce: 0,
      deadline: (await rig.now()) + 60,
    };
    await is("signed", wallet.typed(domainOf(coin), PERMIT, message));
    expect(await wallet.used()).to.equal(80);
    await rig.stop();
    await rig.pass(120);
    await rig.node.skip(600);
    await rig.start();
    await wallet.uses(0);
  });
});
