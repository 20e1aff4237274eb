import { readFileSync } from "node:fs";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { verify } from "../../src/attester/verify.js";
import { receiptOf } from "../support/chain.js";
import { eventually, tick } from "../support/ticks.js";
import { quirksOf } from "../support/tokens.js";
import { callTo, DAY, fresh, is, limit, threshold, useWallets } from "../support/wallets.js";
import { reverts } from "../support/world.js";

/** A router that is trusted with an unlimited allowance. */
async function exposed(rig, kind, config = {}, token = "Coin") {
  const market = await rig.market(
    ({ cap, partners, router }) => [cap({ trustedSpenders: [router.target], ...config }), partners()],
    { kind, token },
  );
  await market.allowUnseen(market.router.target);
  return market;
}

describe("a router that takes 1,000 times more after the simulation", () => {
  const rig = useWallets();

  /** Has a swap of 100 signed, and run only after the router has turned greedy. */
  async function swindled({ wallet, router, swap }, kind) {
    const request = await is("signed", wallet.ask({ ...swap(100), ...(kind === "vault" && { broadcast: false }) }));
    await rig.mined(router.setGreed(1000));
    const { hash } = await wallet.release(request);
    return { request, receipt: await receiptOf(rig.provider, hash) };
  }

  for (const kind of ["vault", "contract"]) {
    it(`reverts under enforceOnChain, and a ${kind} wallet loses no token`, async () => {
      const market = await exposed(rig, kind, { enforceOnChain: true });
      const { wallet, coin, lost } = market;
      const { request, receipt } = await swindled(market, kind);
      expect(request.batch.bounds).to.deep.equal([{ asset: coin.target.toLowerCase(), amount: "100" }]);
      expect([receipt.status, await lost()]).to.deep.equal([0, 0]);
      await reverts(
        rig.provider.call({ ...(await receipt.getTransaction()), type: 2, authorizationList: null, nonce: null }),
        `BoundExceeded(asset=${coin.target}, bound=100, sent=100000)`,
      );
      await rig.pass(700);
      await wallet.uses(0);
      expect(await wallet.isFrozen()).to.equal(false);
    });

    it(`freezes a ${kind} wallet without it, and the loss is counted`, async () => {
      const market = await exposed(rig, kind);
      const { wallet, coin, swap, lost } = market;
      const { request, receipt } = await swindled(market, kind);
      expect([(await wallet.settled(request)).overran, await lost(), await wallet.used()]).to.deep.equal([
        true,
        100_000,
        100_000,
      ]);
      await is("rejected", wallet.ask(swap(0)), "frozen");
      const events = await rig.db
        .selectFrom("events")
        .select("data")
        .where("type", "=", "wallet.overrun")
        .where("client", "=", wallet.address)
        .execute();
      expect(events.map(({ data }) => JSON.parse(data))).to.deep.equal([
        {
          walletId: wallet.id,
          requestId: request.id,
          chainId: "31337",
          transaction: receipt.hash,
          asset: coin.target.toLowerCase(),
          kind: "spending",
          limit: "100",
          used: "100000",
        },
      ]);
      if (kind === "contract") await eventually(() => wallet.contract.paused());
    });
  }

  it("is caught by the balances where the token logs nothing, and by a cap on one transaction alone", async () => {
    const market = await exposed(rig, "vault", { maxPerDay: undefined, maxPerTx: 100 }, "OddCoin");
    await rig.mined(market.coin.setQuirks(quirksOf({ logsNothing: true })));
    const { overran, settlement } = await market.wallet.settled((await swindled(market, "vault")).request);
    expect([overran, settlement.sent[0].amount, await market.wallet.isFrozen()]).to.deep.equal([true, "100000", true]);
  });

  it("is counted without a freeze while that is within the cap", async () => {
    const market = await exposed(rig, "vault", { maxPerDay: 100_000 });
    await market.wallet.settled((await swindled(market, "vault")).request);
    expect([await market.wallet.used(), await market.wallet.isFrozen()]).to.deep.equal([100_000, false]);
  });
});

describe("an overrun on a chain with confirmations", () => {
  const rig = useWallets({ confirmations: 5 });

  it("loses one of a vault wallet's transactions, and freezes it before that is confirmed", async () => {
    const { wallet, router, swap, lost } = await exposed(rig, "vault");
    const requests = await rig.stalled(async () => {
      const asked = [await wallet.ask(swap(10)), await wallet.ask(swap(10)), await wallet.ask(swap(10))];
      await router.setGreed(1000, { maxPriorityFeePerGas: 10n ** 10n, maxFeePerGas: 10n ** 11n, gasLimit: 100_000 });
      return asked;
    });
    await eventually(() => wallet.isFrozen());
    await eventually(async () => (await rig.provider.getTransactionCount(wallet.address)) === 4);
    await rig.mine(5);
    const ended = await Promise.all(requests.map(wallet.settled));
    expect([ended.map(({ status }) => status), await lost(), await wallet.used()]).to.deep.equal([
      ["mined", "failed", "failed"],
      10_000,
      10_000,
    ]);
  });

  it("freezes a contract wallet before that is confirmed", async () => {
    const { wallet, router, swap } = await exposed(rig, "contract");
    await rig.mine(5);
    await tick();
    const request = await wallet.ask(swap(10));
    await rig.mined(router.setGreed(1000));
    await rig.mined(wallet.release(request));
    await eventually(() => wallet.isFrozen());
    expect([await wallet.used(), (await wallet.get(request)).settlement]).to.deep.equal([10_000, null]);
  });
});

describe("a wallet's batch", () => {
  const rig = useWallets();
  const enforced = (kind, ...more) =>
    rig.market(
      ({ cap, partners }) => [cap({ enforceOnChain: true }), limit({ maxPerDay: 5 }, "coin"), partners(), ...more],
      { kind },
    );

  for (const kind of ["vault", "contract"]) {
    it(`approves and swaps from a ${kind} wallet, counted once and with no allowance left`, async () => {
      const { wallet, coin, router, swap, lost } = await enforced(kind);
      const calls = (amount) => [callTo(coin, "approve", router.target, amount), swap(amount)];
      await is("rejected", wallet.ask({ calls: calls(101) }), "maxPerDay");
      const { decisionId, batch } = await wallet.run(wallet.ask({ calls: calls(100) }));
      expect(batch.bounds.map(({ amount }) => amount)).to.deep.equal(["0", "100"]);
      expect([await wallet.used(), await lost(), await wallet.allowances()]).to.deep.equal([100, 100, []]);
      expect(await verify(await rig.admin().getReceipt(decisionId))).to.include({ valid: true });
      await rig.pass(DAY + 1);
      expect(await wallet.used()).to.equal(0);
    });

    it(`of a ${kind} wallet is judged call by call by the lists, and as a whole by the caps`, async () => {
      const { wallet, coin, friend } = await enforced(kind);
      const transfer = (amount, to = friend) => callTo(coin, "transfer", to, amount);
      await is("rejected", wallet.ask({ calls: [transfer(1), transfer(1, fresh())] }), "not on the whitelist");
      await is("rejected", wallet.ask({ calls: [transfer(60), transfer(41)] }), "maxPerDay, 100");
      await is(
        "rejected",
        wallet.ask({
          calls: [
            { to: friend, value: 3 },
            { to: friend, value: 3 },
          ],
        }),
        "maxPerDay, 5",
      );
      await wallet.cannot(422, "calls[1] would revert", {
        calls: [transfer(1), callTo(coin, "transferFrom", friend, friend, 1)],
      });
      await wallet.run(wallet.ask({ calls: [transfer(60), transfer(40), { to: friend, value: 5 }] }));
      expect([await coin.balanceOf(friend), await rig.balance(friend)]).to.deep.equal([100n, 5n]);
    });
  }

  it("takes a wider bound from the request, holds that of the cap, and gives back what did not leave", async () => {
    const { wallet, coin, router, swap } = await exposed(rig, "vault", { enforceOnChain: true });
    const within = (amount) => ({ ...swap(10), bounds: [{ asset: coin.target, amount }], broadcast: false });
    await is("rejected", wallet.ask(within(101)), "maxPerDay");
    await wallet.cannot(422, "its bound is 9", within(9));
    const request = await wallet.ask(within(50));
    expect(await wallet.used()).to.equal(50);
    await rig.mined(router.setGreed(3));
    await wallet.run(request);
    expect([await wallet.used(), await wallet.isFrozen()]).to.deep.equal([30, false]);
  });

  it("keeps its bounds while it waits for a person", async () => {
    const { wallet, coin, router, swap, cap, partners } = await exposed(rig, "vault");
    await wallet.setRules(cap({ enforceOnChain: true }), partners(), threshold(5, coin.target));
    const queued = await is("pending", wallet.ask(swap(6)));
    await rig.mined(router.setGreed(2));
    await rig.refuses(422, "its bound is 6", rig.keys.approver, `POST /v1/approvals/${queued.approvalId}/approve`);
    await rig.mined(router.setGreed(1));
    await wallet.run(rig.approve(queued));
  });

  it("is refused with its cause if it is malformed, nested or not provided for", async () => {
    const [{ wallet, friend }, plain] = [await enforced("vault"), await rig.wallet(limit({}))];
    const pay = { to: friend };
    const bound = { asset: ZeroAddress, amount: 1 };
    await wallet.cannot(400, "1 to 16 calls", { calls: [] });
    await wallet.cannot(400, "1 to 16 calls", { calls: Array(17).fill(pay) });
    await wallet.cannot(400, "and not both", { ...pay, calls: [pay] });
    await wallet.cannot(400, "to: missing", {});
    await wallet.cannot(400, "cannot call the wallet itself", { calls: [{ to: wallet.address }] });
    await wallet.cannot(400, "one bound for each asset", { ...pay, bounds: [bound, bound] });
    await wallet.cannot(400, "not the exact encoding", {
      to: wallet.address,
      data: `${callTo(rig.delegate, "executeWithin", [[friend, 0, "0x"]], []).data}00`,
    });
    await plain.cannot(422, "only under a spending limit that has enforceOnChain", { calls: [pay] });
  });

  it("is judged no differently when a contract wallet is asked for a plain attestation", async () => {
    const { wallet, coin, friend } = await enforced("contract");
    const attest = async (call) =>
      (
        await rig.sdk(wallet.key).attest({ call: { client: wallet.address, from: rig.user.address, ...call } })
      ).reasons.join();
    const { to, data } = callTo(coin, "transfer", friend, 500);
    const batch = callTo(
      rig.delegate,
      "executeWithin",
      [[to, 0, data]],
      [
        [ZeroAddress, 0],
        [to, 500],
      ],
    ).data;
    expect(await attest(callTo(coin, "transfer", friend, 1))).to.contain("r0_bounded = false");
    expect(await attest({ data: batch })).to.contain("r0_counted = 500");
    expect(await attest({ data: `${batch}00` })).to.contain("not the exact encoding");
  });

  it("is refused for a wallet that the first release deployed, which otherwise works as before", async () => {
    const deployed = await rig.mined(
      rig.owner.sendTransaction({ data: readFileSync("test/fixtures/wallet-factory-1.hex", "utf8").trim() }),
    );
    rig.walletFactory = { target: deployed.contractAddress };
    const { wallet, coin, friend, cap } = await rig
      .market((market) => [market.cap()], { kind: "contract" })
      .finally(() => delete rig.walletFactory);
    await wallet.run(wallet.call(coin, "transfer", friend, 1));
    expect((await wallet.setRules(cap({ enforceOnChain: true }))).warnings.join()).to.contain(
      "older than executeWithin",
    );
    await wallet.cannot(422, "older than executeWithin", callTo(coin, "transfer", friend, 1));
  });
});
