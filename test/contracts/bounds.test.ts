import { expect } from "chai";
import { id, parseEther, Signature, Wallet, ZeroAddress } from "ethers";
import { PolicyWallet__factory } from "../../src/chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
import { WalletDelegate__factory } from "../../src/chains/evm/typechain/factories/contracts/WalletDelegate__factory.js";
import { AUTHORIZATION, quirksOf } from "../support/tokens.js";
import { createWorld, reverts } from "../support/world.js";

const INTERFACE = WalletDelegate__factory.createInterface();

const callOf = (contract, name, ...args) => [contract.target, 0, contract.interface.encodeFunctionData(name, args)];

/** Each kind of wallet gives its address, and a function that has it run a batch. */
const KINDS = {
  async PolicyWallet(world) {
    const [factory, setup] = [
      await world.deploy("PolicyWalletFactory"),
      [world.owner, world.stranger, [world.user], 0],
    ];
    await world.mined(factory.createWallet(...setup));
    const wallet = PolicyWallet__factory.connect(await factory.walletAddress(...setup), world.user);
    await world.mined(wallet.connect(world.owner).bindPolicy(world.registry, world.terms(), "0x"));
    const attest = async (...batch) =>
      (await world.attestation(wallet, { call: { data: INTERFACE.encodeFunctionData("executeWithin", batch) } }))
        .packed;
    const run = async (...batch) => world.mined(wallet.executeWithin(...batch, await attest(...batch)));
    return { address: wallet.target, run, wallet, attest };
  },
  async WalletDelegate(world) {
    const [delegate, key] = [await world.deploy("WalletDelegate"), Wallet.createRandom().connect(world.provider)];
    const authorizationList = [await key.authorize({ address: delegate.target })];
    await world.mined(world.owner.sendTransaction({ to: key, authorizationList, type: 4 }));
    const run = (...batch) =>
      world.mined(
        delegate
          .attach(key.address)
          .connect(key)
          .executeWithin(...batch),
      );
    return { address: key.address, run, key, delegate };
  },
};

describe("a batch within bounds", () => {
  let world;
  before(async () => (world = await createWorld()));

  async function funded(kind) {
    const made = await KINDS[kind](world);
    const [coin, router] = [await world.deploy("OddCoin"), await world.deploy("Router")];
    await world.mined(coin.mint(made.address, 1000));
    await world.mined(world.owner.sendTransaction({ to: made.address, value: parseEther("1") }));
    return {
      ...made,
      coin,
      router,
      payee: Wallet.createRandom().address,
      quirks: (changes) => world.mined(coin.setQuirks(quirksOf(changes))),
    };
  }

  for (const kind of Object.keys(KINDS)) {
    describe(`from a ${kind}`, () => {
      it("may send exactly its bound, and is undone whole if more leaves", async () => {
        const { address, run, coin, router, payee } = await funded(kind);
        const calls = [callOf(coin, "approve", router.target, 500), callOf(router, "pay", coin.target, 10, payee)];
        await world.mined(router.setGreed(2));
        await reverts(run(calls, [[coin.target, 19]]), `BoundExceeded(asset=${coin.target}, bound=19, sent=20)`);
        expect(await coin.allowance(address, router)).to.equal(0n);
        await run(calls, [[coin.target, 20]]);
        expect(await coin.balanceOf(payee)).to.equal(20n);
      });

      it("bounds the chain's own coin, and each asset apart", async () => {
        const { run, coin, payee } = await funded(kind);
        const calls = [[payee, 7, "0x"], callOf(coin, "transfer", payee, 3)];
        await reverts(
          run(calls, [
            [ZeroAddress, 6],
            [coin.target, 3],
          ]),
          "BoundExceeded",
        );
        await reverts(
          run(calls, [
            [ZeroAddress, 7],
            [coin.target, 2],
          ]),
          "BoundExceeded",
        );
        await run(calls, [
          [ZeroAddress, 7],
          [coin.target, 3],
        ]);
        expect(await world.provider.getBalance(payee)).to.equal(7n);
      });

      it("counts a fee on top that no log shows, and allows a gain", async () => {
        const { address, run, coin, payee, quirks } = await funded(kind);
        await quirks({ feeOnTop: 10, logsNothing: true });
        await reverts(run([callOf(coin, "transfer", payee, 100)], [[coin.target, 100]]), "BoundExceeded");
        await run([callOf(coin, "mint", address, 5)], [[coin.target, 0]]);
        expect(await coin.balanceOf(address)).to.equal(1005n);
      });

      it("reverts if a bounded asset gives no balance", async () => {
        const { run, coin, payee, quirks } = await funded(kind);
        await quirks({ hidesBalances: true });
        for (const asset of [coin.target, payee])
          await reverts(run([[payee, 1, "0x"]], [[asset, 9]]), "BalanceUnreadable");
      });

      it("takes a token's false for a failure, and no other function's zero", async () => {
        const { address, run, coin, payee, quirks } = await funded(kind);
        await quirks({ returnsFalse: true });
        for (const name of ["transfer", "approve"])
          await reverts(run([callOf(coin, name, payee, 1)], []), "TokenReturnedFalse");
        const [, , data] = callOf(coin, "transferFrom", address, payee, 1);
        await world.provider.send("hardhat_setCode", [payee, "0x60206000f3"]);
        await reverts(run([[payee, 0, data]], []), "TokenReturnedFalse");
        await run([callOf(coin, "balanceOf", payee), [Wallet.createRandom().address, 0, data]], []);
      });

      it("passes a call's revert up, and never calls the wallet itself", async () => {
        const [{ address, run }, shop] = [await funded(kind), await world.deploy("Shop")];
        await world.mined(shop.close());
        await expect(run([[shop.target, 0, "0x"]], [])).to.be.revertedWithCustomError(shop, "Closed");
        await reverts(run([[address, 0, "0x"]], []), "CallToSelf");
      });
    });
  }

  describe("from a PolicyWallet alone", () => {
    it("runs once, and only with the calls and bounds that were attested", async () => {
      const { wallet, attest, coin, payee } = await funded("PolicyWallet");
      const [calls, bounds] = [[callOf(coin, "transfer", payee, 3)], [[coin.target, 3]]];
      const packed = await attest(calls, bounds);
      for (const other of [
        [calls, []],
        [calls, [[coin.target, 4]]],
        [[...calls, ...calls], bounds],
      ])
        await reverts(wallet.executeWithin(...other, packed), "NotAttested");
      await reverts(wallet.connect(world.stranger).executeWithin(calls, bounds, packed), "NotAgent");
      await expect(wallet.executeWithin(calls, bounds, packed)).to.emit(wallet, "Executed");
      await reverts(wallet.executeWithin(calls, bounds, packed), "NonceUsed");
    });

    it("never calls the registry, and runs no batch during a pause", async () => {
      const { wallet, run, payee } = await funded("PolicyWallet");
      await reverts(run([callOf(world.registry, "cancelNonce", 77)], []), "ForbiddenTarget");
      await world.mined(wallet.connect(world.stranger).pause());
      await reverts(run([[payee, 1, "0x"]], []), "EnforcedPause");
      expect(await wallet.supportsInterface(wallet.interface.getFunction("executeWithin").selector)).to.equal(true);
    });

    it("has its allowances revoked by its guardian during a pause, and by no agent", async () => {
      const { address, wallet, run, coin, payee } = await funded("PolicyWallet");
      const [permit2, nft] = [await world.deploy("Permit2"), await world.deploy("Collectible")];
      await run(
        [
          callOf(coin, "approve", payee, 5),
          callOf(permit2, "approve", coin.target, payee, 6, 2 ** 40),
          callOf(nft, "setApprovalForAll", payee, true),
        ],
        [],
      );
      await world.mined(nft.mint(address, 0));
      const guardian = wallet.connect(world.stranger);
      await world.mined(guardian.pause());
      for (const [name, ...args] of [
        ["revokeAllowance", coin, payee],
        ["revokePermit2Allowance", permit2, coin, payee],
        ["revokeOperator", nft, payee],
      ]) {
        await reverts(wallet[name](...args), "NotGuardian");
        await world.mined(guardian[name](...args));
      }
      expect((await wallet.queryFilter("AllowanceRevoked")).map(({ args }) => args.remaining)).to.deep.equal([5n, 6n]);
      expect([
        await coin.allowance(address, payee),
        (await permit2.allowance(address, coin, payee))[0],
        await nft.isApprovedForAll(address, payee),
      ]).to.deep.equal([0n, 0n, false]);
      await expect(guardian.revokeAllowance(nft, payee)).to.revert(world.connection.ethers);
    });
  });

  describe("from a WalletDelegate alone", () => {
    it("is run by nobody but the wallet", async () => {
      const { address, delegate, payee } = await funded("WalletDelegate");
      for (const target of [address, delegate.target])
        await reverts(delegate.attach(target).executeWithin([[payee, 1, "0x"]], []), "NotSelf");
    });

    it("leaves the wallet able to take ether and NFTs, and its own signatures alone good", async () => {
      const { address, key, delegate } = await funded("WalletDelegate");
      await world.mined(world.owner.sendTransaction({ to: address, value: 1, data: "0xc0ffee" }));
      for (const name of ["Collectible", "Edition"]) await world.mined((await world.deploy(name)).mint(address, 1));
      const answer = (signature) => delegate.attach(address).isValidSignature(id("a"), signature);
      const signatures = [key, Wallet.createRandom()].map((each) => each.signingKey.sign(id("a")).serialized);
      expect(await Promise.all([...signatures, "0x"].map(answer))).to.deep.equal([
        "0x1626ba7e",
        "0xffffffff",
        "0xffffffff",
      ]);
    });
  });
});

describe("the example market", () => {
  it("moves dollars by an authorization once, within its time, and sells ether for them", async () => {
    const world = await createWorld();
    const [dollar, { user, stranger }] = [await world.deploy("ExampleDollar"), world];
    await world.mined(dollar.mint(user, 10));
    const domain = { name: await dollar.name(), version: "1", chainId: 31337, verifyingContract: dollar.target };
    async function pay(changes = {}, signer = user) {
      const terms = {
        from: user.address,
        to: stranger.address,
        value: 3,
        validAfter: 0,
        validBefore: 2 ** 40,
        nonce: id("a"),
        ...changes,
      };
      const { v, r, s } = Signature.from(await signer.signTypedData(domain, AUTHORIZATION, terms));
      return dollar.transferWithAuthorization(...Object.values(terms), v, r, s);
    }
    await expect(pay({ validAfter: 2 ** 39 })).to.be.revertedWithCustomError(dollar, "NotValidNow");
    await expect(pay({ validBefore: 1 })).to.be.revertedWithCustomError(dollar, "NotValidNow");
    await expect(pay({}, stranger)).to.be.revertedWithCustomError(dollar, "WrongSigner");
    await world.mined(pay());
    await expect(pay()).to.be.revertedWithCustomError(dollar, "AlreadyUsed");

    const [router, payee] = [
      await world.deploy("ExampleRouter", dollar, 5, { value: 100 }),
      Wallet.createRandom().address,
    ];
    await world.mined(dollar.connect(user).approve(router, 7));
    await world.mined(router.connect(user).swap(7, payee));
    expect([
      await dollar.balanceOf(user),
      await world.provider.getBalance(payee),
      await dollar.decimals(),
    ]).to.deep.equal([0n, 35n, 6n]);
  });
});
