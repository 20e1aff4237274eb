import { expect } from "chai";
import { MaxUint256, ZeroAddress } from "ethers";
import { verify } from "../../src/attester/verify.js";
import { connect } from "../../src/chains/evm/rpc.js";
import { simulateCalls } from "../../src/chains/evm/simulate.js";
import { listen } from "../support/listen.js";
import { quirksOf } from "../support/tokens.js";
import {
  blacklist,
  callTo,
  DAY,
  fresh,
  is,
  limit,
  threshold,
  useWallets,
  whitelist,
  withoutSimulation,
} from "../support/wallets.js";

describe("what a wallet's transaction does", () => {
  const rig = useWallets();
  const lower = (contract) => contract.target.toLowerCase();

  for (const kind of ["vault", "contract"]) {
    it(`is capped when a router draws on an old unlimited allowance of a ${kind} wallet`, async () => {
      const { wallet, coin, bought, router, swap, allowUnseen, lost } = await rig.market(
        ({ cap, partners }) => [cap(), partners()],
        { kind },
      );
      await allowUnseen(router.target);
      await is("rejected", wallet.ask(swap(1_000_000)), "maxPerDay");
      const { effects, settlement } = await wallet.run(wallet.ask(swap(100)));
      expect(effects).to.deep.include({
        sent: [{ asset: lower(coin), amount: "100" }],
        received: [{ asset: lower(bought), amount: "100" }],
      });
      expect([settlement.sent, await wallet.used(), await lost()]).to.deep.equal([effects.sent, 100, 100]);
      await is("rejected", wallet.ask(swap(1)), "maxPerDay");
    });
  }

  it("is capped as well where the unlimited allowance was granted under earlier rules", async () => {
    const { wallet, coin, router, swap, cap, partners } = await rig.market(({ partners: listed }) => [listed()]);
    await wallet.run(wallet.call(coin, "approve", router.target, MaxUint256));
    await wallet.run(wallet.ask(swap(30)));
    await wallet.setRules(cap(), partners());
    await is("rejected", wallet.ask(swap(71)), "maxPerDay");
    await wallet.run(wallet.ask(swap(70)));
  });

  it("has a receipt that replays with no node, and that no edit of its effects survives", async () => {
    const { wallet, router, swap, allowUnseen } = await rig.market(({ cap, partners }) => [cap(), partners()]);
    await allowUnseen(router.target);
    const { decisionId, effects } = await wallet.run(wallet.ask(swap(5)));
    const receipt = JSON.parse(await rig.sdk(wallet.key).getReceipt(decisionId));
    expect(await verify(receipt, { attesters: [rig.attester] })).to.deep.include({ valid: true, effects });
    for (const change of [{ sent: [] }, { received: [] }, { block: effects.block + 1 }, { revokes: true }])
      expect(await verify({ ...receipt, effects: { ...effects, ...change } })).to.include({ valid: false });
    expect(await verify({ ...receipt, effects: undefined })).to.include({ valid: false });
  });

  it("goes to a person if it loses an asset that has no limit, or an NFT", async () => {
    const { wallet, router, swap, allowUnseen, partners, friend } = await rig.market(() => []);
    const nft = await rig.deploy("Collectible");
    await rig.mined(nft.mint(wallet.address, 0));
    await allowUnseen(router.target);
    await wallet.setRules(limit({ maxPerDay: 1 }), limit({ token: nft.target }, "mistaken"), partners(nft.target));
    await is("pending", wallet.ask(swap(1)), "no spending limit covers this token");
    // To a token this call would be a revocation.
    const { effects } = await is("pending", wallet.call(nft, "approve", friend, 0), "an NFT");
    expect(effects).to.deep.include({
      revokes: false,
      nfts: [{ collection: lower(nft), tokenId: "0", change: "allowed" }],
    });
  });

  it("goes to a person under a threshold if its asset has neither a threshold nor a limit", async () => {
    const { wallet, coin, router, friend, swap, allowUnseen } = await rig.market(() => [threshold(1)]);
    await allowUnseen(router.target);
    await is("pending", wallet.call(coin, "transfer", friend, 1_000_000), "no threshold covers this token");
    await is("pending", wallet.ask(swap(1)), "no threshold covers this token");
    await wallet.setRules(threshold(5, coin.target));
    await is("pending", wallet.send(friend, 1), "no threshold covers the chain's own coin");
    await is("pending", wallet.ask(swap(6)), "above the threshold");
    await wallet.run(wallet.ask(swap(5)));
  });

  it("is refused if anyone on the blacklist gains, or the wallet itself pays someone off the whitelist", async () => {
    const thief = fresh();
    const { wallet, coin, router, friend, swap, allowUnseen, partners } = await rig.market(() => [blacklist(thief)]);
    await allowUnseen(router.target);
    const pay = (payee) => wallet.call(router, "pay", coin.target, 1, payee);
    const allow = callTo(coin, "approve", thief, 1).data;
    for (const asking of [
      pay(thief),
      wallet.ask(swap(1, thief)),
      wallet.ask({ ...callTo(router, "forward", thief), value: 1 }),
      wallet.call(coin, "multicall", [allow]),
    ])
      await is("rejected", asking, "someone who gains by it, is on the blacklist");
    await wallet.setRules(partners());
    for (const asking of [pay(thief), wallet.call(coin, "multicall", [allow])])
      await is("rejected", asking, "pay or allow an address that is not on the whitelist");
    await wallet.run(pay(friend));
    await wallet.run(wallet.ask(swap(1, thief)));
  });

  it("wraps and unwraps the coin as an ordinary call, and counts each side", async () => {
    const wrapped = await rig.deploy("WrappedCoin");
    const wallet = await rig.wallet(
      limit({ token: wrapped.target, maxPerDay: 7 }),
      limit({ maxPerDay: 10 }, "coin"),
      whitelist(wrapped.target),
    );
    const { effects } = await wallet.run(wallet.ask({ ...callTo(wrapped, "deposit"), value: 10 }));
    expect([effects.sent[0].asset, effects.received]).to.deep.equal([
      ZeroAddress,
      [{ asset: lower(wrapped), amount: "10" }],
    ]);
    await is("rejected", wallet.call(wrapped, "withdraw", 8), "maxPerDay, 7");
    await wallet.run(wallet.call(wrapped, "withdraw", 7));
    expect(await wallet.used()).to.equal(7);
  });

  it("waits for a person with word that it would revert, which is gone once it is signed", async () => {
    const { wallet, router, swap, allowUnseen } = await rig.market(({ cap }) => [cap()]);
    const queued = await is("pending", wallet.ask(swap(5)));
    expect(queued.problem).to.contain("would revert with ERC20InsufficientAllowance");
    await allowUnseen(router.target);
    const again = await is("pending", rig.approve(queued));
    expect(again.problem).to.equal("it would now do more than was approved");
    expect((await rig.approve(again)).problem).to.equal(null);
  });

  it("goes back to a person if it does more when it is approved than they were shown", async () => {
    const { wallet, router, swap, allowUnseen, lost } = await rig.market(({ cap, partners, coin }) => [
      cap(),
      partners(),
      threshold(5, coin.target),
    ]);
    await allowUnseen(router.target);
    const queued = await is("pending", wallet.ask(swap(6)));
    await rig.mined(router.setGreed(10));
    const again = await is("pending", rig.approve(queued), "above the threshold");
    expect([again.effects.sent[0].amount, await lost()]).to.deep.equal(["60", 0]);
    await wallet.run(rig.approve(again));
  });

  describe("with a token that misbehaves", () => {
    async function odd(quirks, ...more) {
      const market = await rig.market(({ cap, partners }) => [cap(), partners(), limit({}, "coin"), ...more], {
        token: "OddCoin",
      });
      await rig.mined(market.coin.setQuirks(quirksOf(quirks)));
      return { ...market, transfer: (amount) => callTo(market.coin, "transfer", market.friend, amount) };
    }

    it("counts a fee on top and a transfer that logs nothing, and lets exactly the cap pass with a fee inside", async () => {
      for (const [quirks, amount] of [
        [{ feeOnTop: 25 }, 80],
        [{ feeOnTop: 25, logsNothing: true }, 80],
        [{ feeInside: 10 }, 100],
      ]) {
        const { wallet, transfer, lost } = await odd(quirks);
        await is("rejected", wallet.ask(transfer(amount + 4)), "maxPerDay");
        await wallet.run(wallet.ask(transfer(amount)));
        expect([await wallet.used(), await lost(), await wallet.isFrozen()]).to.deep.equal([100, 100, false]);
      }
    });

    it("counts what the calldata says when the token denies all of it", async () => {
      const { wallet, coin, friend, transfer } = await odd({ lies: true, logsNothing: true });
      await wallet.run(wallet.ask(transfer(100)));
      await is("rejected", wallet.ask(transfer(1)), "maxPerDay");
      await rig.pass(DAY + 1);
      await wallet.cannot(422, "does not report the allowance", callTo(coin, "approve", friend, 5));
    });

    it("costs one request if it returns false, floods logs or hides its balances", async () => {
      const { wallet, coin, friend, transfer } = await odd({ returnsFalse: true });
      await wallet.cannot(422, "returns false", transfer(1));
      await rig.mined(coin.setQuirks(quirksOf({ extraLogs: 2000 })));
      await wallet.cannot(422, "would emit 2001 logs", transfer(1));
      await rig.mined(coin.setQuirks(quirksOf({ extraLogs: 200 })));
      await wallet.cannot(422, "more than 100 addresses that gain", transfer(1));
      await rig.mined(coin.setQuirks(quirksOf({ hidesBalances: true })));
      await is("pending", wallet.ask(transfer(1)), "does not answer balanceOf");
      await wallet.run(wallet.send(friend, 1));
      expect([await wallet.used(), await rig.provider.getTransactionCount(wallet.address)]).to.deep.equal([0, 1]);
    });
  });

  describe("on a node that does not simulate", () => {
    it("goes on if its calldata explains it, or if it has no uncounted allowance to draw on", async () => {
      const { wallet, coin, router, friend, swap, allowUnseen } = await rig.market(({ cap, partners }) => [
        cap(),
        partners(),
      ]);
      rig.fault = withoutSimulation;
      expect((await wallet.run(wallet.call(coin, "transfer", friend, 10))).effects).to.include({
        block: null,
        notSimulated: "not-offered",
      });
      await wallet.run(wallet.call(coin, "approve", router.target, 50));
      await wallet.run(wallet.ask(swap(50)));
      expect(await wallet.used()).to.equal(60);
      await allowUnseen(router.target);
      await is(
        "pending",
        wallet.ask(swap(1_000_000)),
        "the node does not simulate, and the call could draw on an allowance that was not counted",
      );
    });

    it("knows a provider's refusal that comes as an HTTP error", async () => {
      const body = JSON.stringify({ error: { code: -32600, message: "Unsupported method: eth_simulateV1" } });
      const node = await listen((_request, text, response) =>
        text.includes("eth_chainId") ? response.end('{"id":1,"result":"0x1"}') : response.writeHead(400).end(body),
      );
      const provider = await connect(node.url);
      expect(await simulateCalls(provider, [], 1, 1).finally(() => (provider.destroy(), node.close()))).to.equal(
        "not-offered",
      );
    });
  });

  describe("when the simulation fails", () => {
    const FAULTS = {
      "with an error": [{ error: { code: -32000, message: "execution timeout" } }, "execution timeout"],
      "with too few results": [{ result: [{ calls: [] }] }, "malformed"],
      "with a lost connection": ["reset", "failed to simulate"],
      "by taking too long @deep": ["hang", "did not answer within 5 s"],
    };
    for (const [name, [fault, cause]] of Object.entries(FAULTS)) {
      it(`signs no call of a contract ${name}`, async () => {
        const { wallet, router, swap, allowUnseen } = await rig.market(({ cap, partners }) => [cap(), partners()]);
        await allowUnseen(router.target);
        rig.fault = ({ method }) => (method === "eth_simulateV1" ? fault : undefined);
        await wallet.cannot(503, cause, swap(1_000_000));
        expect(await wallet.used()).to.equal(0);
      });
    }

    it("still pays an account that has no code, and still revokes", async () => {
      const { wallet, coin, router, friend, allowUnseen } = await rig.market(({ cap, partners }) => [
        cap(),
        partners(),
        limit({}, "coin"),
      ]);
      await allowUnseen(router.target);
      rig.fault = ({ method }) => (method === "eth_simulateV1" ? 500 : undefined);
      await wallet.run(wallet.send(friend, 1));
      await wallet.run(wallet.call(coin, "approve", router.target, 0));
    });

    it("attests nothing for a contract wallet that would revert now, since that could do anything later", async () => {
      const { wallet, swap } = await rig.market(({ cap, partners }) => [cap(), partners()], { kind: "contract" });
      await wallet.cannot(422, "would revert with ERC20InsufficientAllowance", swap(1_000_000));
    });
  });
});
