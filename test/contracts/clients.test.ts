import { expect } from "chai";
import { Interface } from "ethers";
import { createWorld, reverts } from "../support/world.js";

const calls = new Interface([
  "function deposit(uint256)",
  "function withdraw(uint256)",
  "function buy(address,uint256,string)",
]);

const openGate = (client) => ({ client, call: { data: "0x1234" }, send: (packed) => client.run("0x1234", packed) });

async function throughProxy(world, kind) {
  const implementation = await world.deploy("InitializedClient");
  const initialize = implementation.interface.encodeFunctionData("initialize", [world.registry.target, world.terms()]);
  const { logs } = await world.mined((await world.deploy("Proxies"))[kind](implementation, initialize));
  return openGate(implementation.attach(logs.at(-1).args.instance).connect(world.user));
}

/** Each gives a bound client, a call that it gates, and a way to send that call as `user`. */
const CLIENTS = {
  "a client with a constructor": async (world) => openGate(await world.boundClient()),
  "a client with a fixed registry": async (world) =>
    openGate(await world.boundClient({}, "FixedClient", world.registry)),
  "a client behind a proxy": (world) => throughProxy(world, "proxy"),
  "a cloned client": (world) => throughProxy(world, "clone"),
  async "a who-only gate"(world) {
    const client = await world.boundClient();
    return { client, call: { whoOnly: true }, send: (packed) => client.enter(packed) };
  },
  async GatedToken(world) {
    const client = await world.boundClient({}, "GatedToken", "T", "T", world.owner, 100);
    const data = client.interface.encodeFunctionData("transfer", [world.stranger.address, 0]);
    return { client, call: { data }, send: (packed) => client.attestedTransfer(world.stranger, 0, packed) };
  },
  async GatedPurse(world) {
    const client = await world.boundClient({}, "GatedPurse", world.owner, { value: 100 });
    const args = [world.stranger.address, 5, "socks"];
    return {
      client,
      call: { data: calls.encodeFunctionData("buy", args) },
      send: (packed) => client.buy(...args, packed),
    };
  },
  async GatedVault(world) {
    const client = await world.boundClient({}, "GatedVault", world.owner);
    const call = { data: calls.encodeFunctionData("deposit", [5]), value: 5 };
    return { client, call, send: (packed) => client.deposit(5, packed, { value: 5 }) };
  },
};

for (const [name, make] of Object.entries(CLIENTS)) {
  describe(name, () => {
    let world, client, call, send;
    before(async () => {
      world = await createWorld();
      ({ client, call, send } = await make(world));
    });

    it("runs an attested call once", async () => {
      const { packed, nonce, digest } = await world.attestation(client, { call });
      await expect(send(packed)).to.emit(world.registry, "AttestationSpent").withArgs(client, nonce, digest);
      await reverts(send(packed), "NonceUsed");
    });

    it("refuses a call without an attestation, or with another's", async () => {
      await reverts(send("0x"), "MalformedAttestation");
      await reverts(
        send((await world.attestation(client, { call: { ...call, from: world.stranger.address } })).packed),
        "NotAttested",
      );
    });

    it("cancels one attestation", async () => {
      const { packed, nonce } = await world.attestation(client, { call });
      await expect(client.connect(world.owner).cancelAttestation(nonce))
        .to.emit(world.registry, "NonceCancelled")
        .withArgs(client, nonce);
      await reverts(send(packed), "NonceUsed");
      await reverts(client.connect(world.owner).cancelAttestation(nonce), "NonceUsed");
    });

    it("voids all that are outstanding", async () => {
      const { packed } = await world.attestation(client, { call });
      await expect(client.connect(world.owner).voidAttestations())
        .to.emit(world.registry, "AttestationsVoided")
        .withArgs(client, 2);
      await reverts(send(packed), "StaleBinding");
      await send((await world.attestation(client, { call })).packed);
    });

    it("says by ERC-165 that it is a policy client", async () => {
      expect(await client.supportsInterface(client.interface.getFunction("policyRegistry").selector)).to.equal(true);
      expect(await client.supportsInterface("0x01ffc9a7")).to.equal(true);
      expect(await client.supportsInterface("0xffffffff")).to.equal(false);
    });
  });
}

describe("PolicyClient", () => {
  it("announces a new registry, and only a new one", async () => {
    const world = await createWorld();
    const client = await world.deploy("OpenClient");
    await expect(client.bindPolicy(world.registry, world.terms(), "0x"))
      .to.emit(client, "PolicyRegistryChanged")
      .withArgs(world.registry);
    await expect(client.bindPolicy(world.registry, world.terms(), "0x")).not.to.emit(client, "PolicyRegistryChanged");
  });

  it("refuses to bind in another registry than its fixed one", async () => {
    const world = await createWorld();
    const client = await world.deploy("FixedClient", world.registry);
    await reverts(
      client.bindPolicy(await world.deployRegistry(), world.terms(), "0x"),
      `PolicyRegistryFixed(registry=${world.registry.target})`,
    );
  });
});

describe("GatedToken's transfers", () => {
  let world, token, owners;
  beforeEach(async () => {
    world = await createWorld();
    token = await world.boundClient({}, "GatedToken", "T", "T", world.owner, 100);
    owners = token.connect(world.owner);
  });
  const attest = async (from, name, args) =>
    (
      await world.attestation(token, {
        call: { from: from.address, data: token.interface.encodeFunctionData(name, args) },
      })
    ).packed;

  it("move the attested amount to the attested recipient", async () => {
    const packed = await attest(world.owner, "transfer", [world.user.address, 30]);
    await reverts(owners.attestedTransfer(world.user, 31, packed), "NotAttested");
    await reverts(owners.attestedTransfer(world.stranger, 30, packed), "NotAttested");
    await owners.attestedTransfer(world.user, 30, packed);
    expect(await token.balanceOf(world.user)).to.equal(30n);
  });

  it("need both an allowance and an attestation to move another's tokens", async () => {
    const args = [world.owner.address, world.stranger.address, 30];
    const packed = await attest(world.user, "transferFrom", args);
    await reverts(token.attestedTransferFrom(...args, packed), "ERC20InsufficientAllowance");
    await owners.approve(world.user, 50);
    await reverts(token.attestedTransferFrom(...args, "0x"), "MalformedAttestation");
    await token.attestedTransferFrom(...args, packed);
    expect([await token.balanceOf(world.stranger), await token.allowance(world.owner, world.user)]).to.deep.equal([
      30n,
      20n,
    ]);
  });

  it("have no ungated way round", async () => {
    await owners.approve(world.user, 50);
    for (const [from, name, args] of [
      [world.owner, "transfer", [world.user.address, 1]],
      [world.user, "transferFrom", [world.owner.address, world.user.address, 1]],
    ]) {
      await reverts(
        from.sendTransaction({ to: token, data: token.interface.encodeFunctionData(name, args) }),
        "AttestationRequired",
      );
    }
    const writers = token.interface.fragments
      .filter((each) => each.type === "function" && !each.constant)
      .map((each) => each.name);
    expect(writers).to.have.members([
      ...["approve", "attestedTransfer", "attestedTransferFrom", "bindPolicy", "cancelAttestation", "voidAttestations"],
      ...["acceptOwnership", "renounceOwnership", "transferOwnership"],
    ]);
  });

  it("can be cancelled or voided only by the owner", async () => {
    await reverts(token.cancelAttestation(1), "OwnableUnauthorizedAccount");
    await reverts(token.voidAttestations(), "OwnableUnauthorizedAccount");
  });
});

describe("GatedVault's balances", () => {
  it("follow deposits and withdrawals, and never go below zero", async () => {
    const world = await createWorld();
    const vault = await world.boundClient({}, "GatedVault", world.owner);
    const send = async (name, amount, value = 0) => {
      const { packed } = await world.attestation(vault, {
        call: { data: calls.encodeFunctionData(name, [amount]), value },
      });
      return vault[name](amount, packed, { value });
    };
    await reverts(send("deposit", 10, 9), "ValueMismatch(value=9, amount=10)");
    await send("deposit", 10, 10);
    await reverts(send("withdraw", 11), "BalanceTooLow(balance=10, amount=11)");
    await expect(send("withdraw", 4)).to.changeEtherBalance(world.connection.ethers, world.user, 4);
    expect(await vault.balanceOf(world.user)).to.equal(6n);
  });
});

describe("GatedPurse's own rules", () => {
  it("takes ether from anyone, and pays it back only to its owner", async () => {
    const world = await createWorld();
    const purse = await world.boundClient({}, "GatedPurse", world.owner);
    await world.user.sendTransaction({ to: purse, value: 70 });
    await reverts(purse.withdraw(70), "OwnableUnauthorizedAccount");
    await purse.connect(world.owner).withdraw(30);
    expect(await world.provider.getBalance(purse)).to.equal(40n);
  });

  it("cannot be made to call its registry", async () => {
    const world = await createWorld();
    const purse = await world.boundClient({}, "GatedPurse", world.owner);
    const args = [world.registry.target, 0, ""];
    const { packed } = await world.attestation(purse, { call: { data: calls.encodeFunctionData("buy", args) } });
    await reverts(purse.buy(...args, packed), "FailedCall");
  });
});
