import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { PolicyWallet__factory } from "../../src/index.js";
import { createWorld, reverts } from "../support/world.js";

describe("PolicyWallet", () => {
  let world, factory, shop, guardian, wallet, salt;
  const as = (signer) => wallet.connect(signer);
  async function made() {
    const setup = [world.owner, guardian, [world.user], salt++];
    const address = await factory.walletAddress(...setup);
    await world.mined(factory.connect(world.stranger).createWallet(...setup));
    return PolicyWallet__factory.connect(address, world.user);
  }
  /** The arguments of `execute`. */
  async function attested({ to = shop.target, value = 5n, data = "0x12345678", ...more } = {}) {
    return [to, value, data, (await world.attestation(wallet, { call: { to, value, data, ...more } })).packed];
  }

  before(async () => {
    world = await createWorld();
    [factory, guardian, salt] = [await world.deploy("PolicyWalletFactory"), await world.provider.getSigner(3), 0];
  });
  beforeEach(async () => {
    [wallet, shop] = [await made(), await world.deploy("Shop")];
    await world.mined(as(world.owner).bindPolicy(world.registry, world.terms(), "0x"));
    await world.mined(world.owner.sendTransaction({ to: wallet, value: 100 }));
  });

  it("runs an attested call once, gives its result, and names the attestation", async () => {
    const call = { to: shop.target, value: 5n, data: "0x12345678" };
    const { packed, digest } = await world.attestation(wallet, { call });
    const args = [...Object.values(call), packed];
    expect(await wallet.execute.staticCall(...args)).to.equal(call.data);
    await expect(wallet.execute(...args))
      .to.emit(wallet, "Executed")
      .withArgs(digest, world.user.address, shop.target, 5n);
    expect(await world.provider.getBalance(shop)).to.equal(5n);
    await reverts(wallet.execute(...args), "NonceUsed");
  });

  it("refuses a call whose target, value or data is not the attested one", async () => {
    const args = await attested();
    for (const [index, other] of [world.stranger.address, 6n, "0x1234567800"].entries())
      await reverts(wallet.execute(...args.with(index, other)), "NotAttested");
    await world.mined(wallet.execute(...args));
  });

  it("refuses a who-only attestation, and one of another agent", async () => {
    const { packed } = await world.attestation(wallet, { call: { whoOnly: true } });
    await reverts(wallet.execute(...(await attested()).with(3, packed)), "WrongAttestationKind");
    await reverts(as(world.owner).execute(...(await attested())), "NotAttested");
  });

  it("passes its target's revert up", async () => {
    await world.mined(shop.close());
    await expect(wallet.execute(...(await attested())))
      .to.be.revertedWithCustomError(shop, "Closed")
      .withArgs(7);
  });

  it("is called only by its owner and its agents", async () => {
    await reverts(as(world.stranger).execute(...(await attested({ from: world.stranger.address }))), "NotAgent");
    await world.mined(as(world.owner).execute(...(await attested({ from: world.owner.address }))));
    await world.mined(as(world.owner).setAgent(world.user, false));
    await reverts(wallet.execute(...(await attested())), "NotAgent");
    for (const calling of [
      () => wallet.setAgent(world.user, true),
      () => wallet.setGuardian(world.user),
      () => as(guardian).unpause(),
    ])
      await reverts(calling(), "OwnableUnauthorizedAccount");
  });

  it("refuses to call the registry or itself, though that is attested", async () => {
    const data = world.registry.interface.encodeFunctionData("cancelNonce", [77]);
    await reverts(
      wallet.execute(...(await attested({ to: world.registry.target, value: 0n, data }))),
      "ForbiddenTarget",
    );
    await reverts(wallet.execute(...(await attested({ to: wallet.target, data: "0x" }))), "ForbiddenTarget");
  });

  it("refuses a second initialize", async () => {
    await reverts(wallet.initialize(world.stranger, ZeroAddress, []), "InvalidInitialization");
  });

  it("has an implementation that nobody can initialise", async () => {
    await reverts(
      wallet.attach(await factory.IMPLEMENTATION()).initialize(world.stranger, ZeroAddress, []),
      "InvalidInitialization",
    );
  });

  it("is initialised by its factory alone, and never without an owner", async () => {
    const code = `0x3d602d80600a3d3981f3${(await world.provider.getCode(wallet)).slice(2)}`;
    const { contractAddress } = await world.mined(world.stranger.sendTransaction({ data: code }));
    await reverts(wallet.attach(contractAddress).initialize(world.stranger, ZeroAddress, []), "NotFactory");
    await reverts(factory.createWallet(ZeroAddress, ZeroAddress, [], 0), "OwnableInvalidOwner");
  });

  it("has an address that no other owner, guardian or agent can take", async () => {
    const setup = [world.owner, guardian, [world.user], 0];
    const others = [
      setup,
      setup.with(0, world.stranger),
      setup.with(1, world.stranger),
      setup.with(2, [world.user, world.stranger]),
    ];
    expect(new Set(await Promise.all(others.map((each) => factory.walletAddress(...each)))).size).to.equal(4);
  });

  it("runs nothing after a pause, and nothing from before its end", async () => {
    const before = await attested();
    await reverts(wallet.pause(), "NotGuardian");
    await world.mined(as(guardian).pause());
    expect((await world.registry.bindingOf(wallet)).epoch).to.equal(2n);
    const during = await attested();
    await reverts(wallet.execute(...during), "EnforcedPause");
    await world.mined(as(world.owner).unpause());
    for (const args of [before, during]) await reverts(wallet.execute(...args), "StaleBinding");
    await world.mined(wallet.execute(...(await attested())));
    await world.mined(as(world.owner).setGuardian(ZeroAddress));
    await reverts(as(guardian).pause(), "NotGuardian");
  });

  it("runs nothing until it is bound, and can be paused before that", async () => {
    const [args, unbound] = [await attested(), await made()];
    await reverts(unbound.execute(...args), "PolicyNotBound");
    await world.mined(unbound.connect(world.owner).pause());
    expect(await unbound.paused()).to.equal(true);
  });

  it("takes NFTs of both kinds", async () => {
    const [one, many] = [await world.deploy("Collectible"), await world.deploy("Edition")];
    for (const token of [one, many]) await world.mined(token.mint(wallet, 1));
    expect([
      await one.ownerOf(1),
      await many.balanceOf(wallet, 1),
      await wallet.supportsInterface("0x4e2312e0"),
    ]).to.deep.equal([wallet.target, 1n, true]);
  });
});
