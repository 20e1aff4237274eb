// The whole life of attestations and of wallets' payments, on each kind of real node, with the settings that the docs advise.
import { expect } from "chai";
import { workspace } from "../support/cli.js";
import { CAPPED, MASTER_SECRET } from "../support/daemon.js";
import { PROFILES } from "../support/node-profiles.js";
import { eventually, tick } from "../support/ticks.js";
import { DAY, HOUR, is, useWallets, whyNot } from "../support/wallets.js";

const POOR_PLAN_OUTAGE = 1500;

for (const [name, profile] of Object.entries(PROFILES)) {
  describe(`a daemon on ${name}`, () => {
    const rig = useWallets({ profile, confirmations: "finalized" });
    const { succeeds } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
    const outage = profile.maxRange === 10 ? POOR_PLAN_OUTAGE : 60_000;
    let open, secret, vault, contract;

    /** Has the daemon see the latest block, whichever node answers. */
    const seen = async () => {
      const head = rig.node.heights.of(await rig.provider.getBlockNumber());
      await eventually(async () => (await rig.server.daemon.chains[0].look()).head.number >= head);
    };
    /** Lets the daemon see what has been mined, and then finalises it. */
    const finalise = async () => {
      await seen();
      for (let round = 0; round < 3; round++) await tick();
      await rig.node.skip(profile.finalizedLag);
      await rig.mine(3);
      await seen();
    };
    /** Stops the daemon while `meanwhile` runs, and then for two hours and more blocks than a pruned node keeps. */
    const longOutage = async (meanwhile) => {
      await rig.stop();
      await meanwhile();
      await rig.pass(2 * HOUR);
      await rig.node.skip(outage);
      await rig.node.skip(profile.finalizedLag);
      await rig.mine(3);
      await rig.start();
      await seen();
    };
    const isIn = (state, result) => eventually(async () => (await rig.stateOf(result)) === state);

    before(async () => {
      // A node that lags would not show a contract that was deployed a moment ago, so the setup meets none.
      rig.node.profile = { ...profile, backendLags: undefined, throttlesEvery: undefined };
      if (name === "op-stack") await rig.place("RollupFeeOracle", "0x420000000000000000000000000000000000000F");
      const source = CAPPED.replace("1h", "1d");
      open = await rig.client({ source });
      secret = await rig.client({ source, intent: { cap: 101 }, secret: true });
      await rig.admin().uploadIntent({ templateId: secret.policy.id, intent: { cap: 101 } });
      vault = await rig.market(({ cap }) => [cap()]);
      contract = await rig.market(({ cap }) => [cap()], { kind: "contract" });
      rig.node.profile = profile;
      await seen();
    });

    it("attests, settles and releases, through a restart and a long outage", async () => {
      const [spent, unsent] = [await open.ask(30), await open.ask(20)];
      const { hash } = await open.spend(spent);
      await rig.restart();
      await finalise();
      await isIn("spent", spent);
      expect((await rig.admin().getDecision(spent.id)).transaction).to.equal(hash);

      const [late, hidden] = [await open.ask(40), await secret.ask(101)];
      expect([(await open.ask(11)).decision, hidden.decision]).to.deep.equal(["fail", "pass"]);
      await longOutage(() => open.spend(late));
      await isIn("spent", late);
      await isIn("expired", unsent);
      await isIn("expired", hidden);
      expect([await open.paid(), (await secret.ask(101)).decision]).to.deep.equal([70, "pass"]);
      await open.spend(await open.ask(30));
      expect((await open.ask(1)).decision).to.equal("fail");
    });

    it("pays from both kinds of wallet and frees their caps, through a restart and a long outage", async () => {
      const pay = async ({ wallet, coin, friend }, amount) => {
        await seen();
        const request = await wallet.call(coin, "transfer", friend, amount);
        expect(request.status, whyNot(request)).to.be.oneOf(["signed", "sent"]);
        return request;
      };
      const onChain = (market, amount) => eventually(async () => (await market.lost()) === amount);
      const [first, second] = [await pay(vault, 60), await pay(contract, 60)];
      await contract.wallet.release(second);
      await onChain(vault, 60);
      await rig.restart();
      await finalise();
      for (const [{ wallet, coin, friend }, request] of [
        [vault, first],
        [contract, second],
      ]) {
        const { status, problem, settlement } = await wallet.settled(request);
        expect([status, problem, settlement.sent[0].amount]).to.deep.equal(["mined", null, "60"]);
        await is("rejected", wallet.call(coin, "transfer", friend, 41), "maxPerDay");
      }

      const [third, fourth] = [await pay(vault, 40), await pay(contract, 40)];
      await onChain(vault, 100);
      await longOutage(() => contract.wallet.release(fourth));
      await finalise();
      expect([
        (await vault.wallet.settled(third)).status,
        (await contract.wallet.settled(fourth)).status,
      ]).to.deep.equal(["mined", "mined"]);
      expect([await vault.wallet.used(), await contract.wallet.used()]).to.deep.equal([100, 100]);

      await rig.pass(DAY + HOUR);
      await pay(vault, 100);
      await contract.wallet.release(await pay(contract, 100));
      await onChain(vault, 200);
      const { values } = await succeeds(`audit --database ${rig.database}`);
      expect([await contract.lost(), values.clean]).to.deep.equal([200, "true"]);
    });
  });
}
