import { expect } from "chai";
import { id, MaxUint256, Signature } from "ethers";
import { verify } from "../../src/attester/verify.js";
import { uploaded } from "../support/metered.js";
import { eventually, tick } from "../support/ticks.js";
import { AUTHORIZATION, domainOf, PERMIT, PERMIT_WITNESS, permit2Domain } from "../support/tokens.js";
import { blacklist, callTo, DAY, fresh, HOUR, is, limit, rule, useWallets, whitelist } from "../support/wallets.js";

describe("a wallet's allowances", () => {
  const rig = useWallets();
  const capped = (config, options) =>
    rig.market(({ cap, partners, router }) => [cap(config?.(router)), partners(rig.permit2.target)], options);
  const trusting = (router) => ({ trustedSpenders: [router.target, rig.permit2.target] });

  for (const kind of ["vault", "contract"]) {
    describe(`in a ${kind} wallet`, () => {
      it("count for as long as they can be drawn on, and what is drawn counts for a day from then", async () => {
        const { wallet, coin, router, swap, lost } = await capped(undefined, { kind });
        await wallet.run(wallet.call(coin, "increaseAllowance", router.target, 100));
        for (let day = 1; day < 7; day++) {
          await rig.pass(DAY + 700);
          await is("rejected", wallet.call(coin, "increaseAllowance", router.target, 100), "maxPerDay");
        }
        await wallet.run(wallet.ask(swap(70)));
        expect([await wallet.used(), await lost(), await wallet.isFrozen()]).to.deep.equal([100, 70, false]);
        await rig.pass(DAY / 2);
        await rig.mined(router.take(coin, wallet.address, 20));
        await eventually(
          async () =>
            (
              await rig.db
                .selectFrom("allowances")
                .select("counted")
                .where("asset", "=", coin.target.toLowerCase())
                .executeTakeFirst()
            ).counted === "10",
        );
        await rig.pass(DAY / 2 + 1);
        expect(await wallet.used()).to.equal(30);
        await rig.pass(DAY / 2);
        expect(await wallet.used()).to.equal(10);
      });

      it("give back what is left when they are revoked, and not what was drawn", async () => {
        const { wallet, coin, router } = await capped(undefined, { kind });
        const approve = (amount) => wallet.run(wallet.call(coin, "approve", router.target, amount));
        for (const amount of [60, 0, 60]) await approve(amount);
        await rig.mined(router.take(coin, wallet.address, 25));
        await approve(0);
        expect(await wallet.used()).to.equal(25);
      });

      it("are revoked by an admin although the spender is blacklisted and the wallet frozen", async () => {
        const { wallet, coin, router, cap } = await capped(undefined, { kind });
        const nft = await rig.deploy("Collectible");
        await wallet.run(wallet.call(coin, "approve", router.target, 60));
        await wallet.run(wallet.call(rig.permit2, "approve", coin.target, router.target, 40, 2 ** 40));
        await wallet.setRules(rule("rate-limit", {}));
        await wallet.run(wallet.call(nft, "setApprovalForAll", router.target, true));
        await wallet.setRules(cap(), blacklist(router.target), rule("rate-limit", { maxTxPerHour: 0 }));
        await rig.admin().freezeWallet(wallet.id);
        await is("rejected", wallet.call(coin, "approve", router.target, 0), "frozen");
        const live = await wallet.allowances();
        expect(live.map(({ kind: each, amount, counted }) => [each, amount, counted])).to.have.deep.members([
          ["token", "60", "60"],
          ["permit2", "40", "40"],
          ["operator", null, "0"],
        ]);
        for (const allowance of live)
          await (wallet.guardian ?? wallet).mined(rig.admin().revokeAllowance(wallet.id, allowance));
        expect(await wallet.allowances()).to.deep.equal([]);
        await wallet.uses(0);
      });
    });
  }

  it("are revoked by the plain call too, whatever a template, a list or the hour says", async () => {
    const { wallet, coin, router } = await capped();
    await wallet.run(wallet.call(coin, "approve", router.target, 100));
    const never = rule("template", {
      templateId: await uploaded(rig.admin(), "package never\nallow if input.chain_id == 0"),
    });
    await wallet.setRules(never, whitelist(), rule("time-window", { allowedHours: [{ start: 3, end: 4 }] }));
    const { decisionId } = await wallet.run(wallet.call(coin, "approve", router.target, 0));
    expect(await verify(await rig.admin().getReceipt(decisionId))).to.include({ valid: true });
    await is("rejected", wallet.ask({ ...callTo(coin, "approve", router.target, 0), value: 1 }));
    await rig.admin().freezeWallet(wallet.id);
    await wallet.mined(rig.admin().sendTransaction(wallet.id, callTo(coin, "approve", router.target, 0)));
    await is("rejected", rig.admin().sendTransaction(wallet.id, callTo(coin, "approve", router.target, 1)), "frozen");
    await rig.refuses(400, "keeps no allowance", rig.keys.admin, `POST ${wallet.at}/revocations`, {
      asset: (await rig.deploy("Collectible")).target,
      spender: router.target,
    });
  });

  it("are lowered at a full cap, which gives the rest back", async () => {
    const { wallet, coin, router } = await capped();
    await wallet.run(wallet.call(coin, "approve", router.target, 100));
    // A transaction that is handed out could be held back until the old amount has been taken.
    await is("rejected", wallet.ask({ ...callTo(coin, "approve", router.target, 40), broadcast: false }), "maxPerDay");
    await wallet.run(wallet.call(coin, "approve", router.target, 40));
    expect(await wallet.used()).to.equal(40);
  });

  it("freeze the wallet if a spender takes the old amount just before it is lowered", async () => {
    const { wallet, coin, router } = await capped();
    await wallet.run(wallet.call(coin, "approve", router.target, 100));
    const lowering = await rig.stalled(async () => {
      const request = await is("sent", wallet.ask({ ...callTo(coin, "approve", router.target, 99), gas: 100_000 }));
      await is("rejected", wallet.call(coin, "approve", router.target, 98), "maxPerDay");
      await router.take(coin, wallet.address, 100, {
        maxPriorityFeePerGas: 10n ** 10n,
        maxFeePerGas: 10n ** 11n,
        gasLimit: 200_000,
      });
      return request;
    });

    expect([(await wallet.settled(lowering)).overran, await wallet.used(), await wallet.isFrozen()]).to.deep.equal([
      true,
      199,
      true,
    ]);
  });

  it("count one that a call grants without saying so, and give back one that Permit2 lets expire", async () => {
    const { wallet, coin, router } = await capped();
    await wallet.run(wallet.call(coin, "multicall", [callTo(coin, "approve", router.target, 30).data]));
    await wallet.run(wallet.call(rig.permit2, "approve", coin.target, router.target, 70, (await rig.now()) + 3 * DAY));
    await rig.pass(2 * DAY);
    await is("rejected", wallet.call(coin, "transfer", router.target, 1), "maxPerDay");
    await rig.pass(DAY + 1);
    await wallet.uses(30);
  });

  it("are not counted for a trusted spender, at any size, while what it draws is", async () => {
    const { wallet, coin, router, swap, cap, partners } = await capped(trusting);
    await wallet.run(wallet.call(coin, "approve", router.target, MaxUint256));
    await wallet.run(wallet.ask(swap(60)));
    await is("rejected", wallet.ask(swap(41)), "maxPerDay");
    await wallet.run(wallet.call(coin, "approve", router.target, 500));
    expect((await wallet.allowances())[0]).to.include({ amount: "500", counted: "0", trusted: true });

    await wallet.setRules(cap(), partners());
    expect(await wallet.used()).to.equal(560);
    await is("rejected", wallet.ask(swap(1)), "maxPerDay");
    await wallet.setRules(cap(trusting(router)), partners());
    expect(await wallet.used()).to.equal(60);
  });

  it("are listed although the daemon never signed them", async () => {
    const [{ wallet, allowUnseen }, thief] = [await capped(), fresh()];
    await allowUnseen(thief, 7);
    expect((await wallet.allowances())[0]).to.include({ spender: thief.toLowerCase(), amount: "7", counted: "0" });
  });

  describe("by signature", () => {
    const transferOf = async (coin, amount, spender) => ({
      permitted: { token: coin.target, amount },
      spender,
      nonce: 7,
      deadline: (await rig.now()) + HOUR,
    });

    for (const [name, config, allowance] of [
      ["trusted", trusting, MaxUint256],
      ["not trusted", undefined, 60],
    ]) {
      it(`count a payment through Permit2 once, where Permit2 is ${name}`, async () => {
        const { wallet, coin, friend } = await capped(config);
        await wallet.run(wallet.call(coin, "approve", rig.permit2.target, allowance));
        const terms = { ...(await transferOf(coin, 60, rig.x402Proxy.target)), witness: { to: friend, validAfter: 0 } };
        const request = await is("signed", wallet.typed(permit2Domain(rig.permit2), PERMIT_WITNESS, terms));
        await rig.mined(rig.x402Proxy.settle(terms, wallet.address, terms.witness, request.signature));
        await wallet.settled(request);
        expect([request.movement.recipient, await wallet.used(), await coin.balanceOf(friend)]).to.deep.equal([
          friend.toLowerCase(),
          60,
          60n,
        ]);
      });
    }

    it("refuse an unlimited allowance to Permit2 unless it is trusted", async () => {
      const { wallet, coin } = await capped();
      await is("rejected", wallet.call(coin, "approve", rig.permit2.target, MaxUint256), "maxPerDay");
    });

    it("take the witness's address for the payee of x402, and list the token that Permit2 moves", async () => {
      const [{ wallet, coin, friend }, thief] = [await capped(), fresh()];
      const pay = async (to, spender = rig.x402Proxy.target) =>
        wallet.typed(permit2Domain(rig.permit2), PERMIT_WITNESS, {
          ...(await transferOf(coin, 1, spender)),
          witness: { to, validAfter: 0 },
        });
      const moves = async () => [
        pay(friend),
        wallet.call(rig.permit2, "approve", coin.target, friend, 1, 0),
        wallet.call(rig.permit2, "transferFrom", wallet.address, friend, 1, coin.target),
      ];
      for (const asking of [pay(thief), pay(thief, friend), pay(friend, thief)])
        await is("rejected", asking, "not on the whitelist");
      await wallet.setRules(blacklist(thief));
      for (const asking of [pay(thief), pay(thief, friend), pay(friend, thief)])
        await is("rejected", asking, "on the blacklist");
      await wallet.setRules(blacklist(coin.target));
      for (const asking of await moves()) await is("rejected", asking, "a token that it moves");
      await wallet.setRules(whitelist(rig.permit2.target, friend));
      for (const asking of await moves()) await is("rejected", asking, "its token is not on the whitelist");
    });

    it("give their share back when they expire unused, but not when their contract does not say", async () => {
      const { wallet, coin, friend, cap } = await capped();
      const [mute, validBefore] = [await rig.deploy("OddCoin"), (await rig.now()) + 60];
      await wallet.setRules(cap(), limit({ token: mute.target, maxPerWeek: 100 }, "mute"));
      const authorize = (token, name) =>
        is(
          "signed",
          wallet.typed(domainOf(token), AUTHORIZATION, {
            from: wallet.address,
            to: friend,
            value: 30,
            validAfter: 0,
            validBefore,
            nonce: id(name),
          }),
        );
      const requests = [
        await authorize(coin, "a"),
        await authorize(coin, "b"),
        await authorize(coin, "c"),
        await authorize(mute, "d"),
      ];
      expect(await wallet.used()).to.equal(90);
      await rig.pass(61);
      for (const request of requests) await wallet.settled(request);
      expect([await wallet.used(), await wallet.used("maxPerWeek")]).to.deep.equal([0, 30]);
    });

    it("count a permit once that the wallet's own swap uses, and keep counting what that leaves", async () => {
      const { wallet, coin, router } = await capped();
      const terms = { owner: wallet.address, spender: router.target, value: 100, nonce: 0, deadline: MaxUint256 };
      const { v, r, s } = Signature.from((await is("signed", wallet.typed(domainOf(coin), PERMIT, terms))).signature);
      const calls = [
        callTo(coin, "permit", wallet.address, router.target, 100, MaxUint256, v, r, s),
        callTo(coin, "transferFrom", wallet.address, router.target, 80),
      ];
      await wallet.run(
        wallet.call(
          router,
          "run",
          calls.map(({ to }) => to),
          calls.map(({ data }) => data),
        ),
      );
      expect([await wallet.used(), await wallet.isFrozen()]).to.deep.equal([100, false]);
      await rig.pass(DAY + 1);
      expect(await wallet.used()).to.equal(20);
    });
  });

  it("are taken at their worst where the node has pruned the state, and freeze nothing for that", async () => {
    const { wallet, coin, router, swap } = await capped();
    await wallet.run(wallet.call(coin, "approve", router.target, 100));
    const request = await rig.stalled(() => wallet.ask(swap(60)));
    await rig.mine(2);
    const head = await rig.provider.getBlockNumber();
    rig.fault = ({ method, params }) =>
      method === "eth_call" && Number(params[1]) < head
        ? { error: { code: -32000, message: "missing trie node" } }
        : undefined;
    expect((await wallet.settled(request)).settlement.sent[0].amount).to.equal("60");
    expect([await wallet.used(), await wallet.isFrozen()]).to.deep.equal([160, false]);
  });
});

describe("a wallet's allowances on a chain with confirmations", () => {
  const rig = useWallets({ confirmations: 3 });

  for (const kind of ["vault", "contract"]) {
    it(`cover a swap of a ${kind} wallet before the approval is confirmed`, async () => {
      const { wallet, coin, router, swap } = await rig.market(({ cap, partners }) => [cap(), partners()], { kind });
      await wallet.release(await wallet.call(coin, "approve", router.target, 100));
      await eventually(async () => (await coin.allowance(wallet.address, router)) > 0n);
      const request = await wallet.ask(swap(100));
      await wallet.release(request);
      await eventually(async () => (await coin.allowance(wallet.address, router)) === 0n);
      await tick();
      await rig.mine(3);
      await wallet.settled(request);
      expect([await wallet.used(), await wallet.isFrozen()]).to.deep.equal([100, false]);
    });
  }
});
