import { expect } from "chai";
import { dataSlice, hexlify, id, keccak256, sha256, toBeHex, toUtf8Bytes, ZeroAddress, ZeroHash } from "ethers";
import { compile, encodeIntent, templateIdToBytes32 } from "../../src/index.js";
import { addressesOf, attesters, createWorld, intent, policy, reverts } from "../support/world.js";

describe("PolicyRegistry", () => {
  let world, registry;
  beforeEach(async () => {
    world = await createWorld();
    registry = world.registry;
  });

  describe("templates", () => {
    const fresh = compile("name fresh evidence { a: bool } requires { evidence.a }");

    it("computes the same ID as the compiler, and publishes the bytecode", async () => {
      expect(await registry.registerTemplate.staticCall(fresh.bytecode)).to.equal(templateIdToBytes32(fresh.id));
      const sent = await registry.connect(world.stranger).registerTemplate(fresh.bytecode);
      await expect(sent)
        .to.emit(registry, "TemplateRegistered")
        .withArgs(sha256(fresh.bytecode), hexlify(fresh.bytecode));
      expect(await registry.templateBlock(sha256(fresh.bytecode))).to.equal(sent.blockNumber);
    });

    it("changes nothing when a template is registered again", async () => {
      const block = await registry.templateBlock(sha256(policy.bytecode));
      await expect(registry.registerTemplate(policy.bytecode)).not.to.emit(registry, "TemplateRegistered");
      expect(await registry.templateBlock(sha256(policy.bytecode))).to.equal(block);
    });
  });

  describe("attester sets", () => {
    const members = addressesOf(attesters);
    const many = (count) => Array.from({ length: count }, (_, index) => toBeHex(index + 1, 20));

    it("belongs to whoever creates it", async () => {
      await expect(registry.connect(world.user).createAttesterSet(3, members))
        .to.emit(registry, "AttesterSetUpdated")
        .withArgs(3, 1, 3, members);
      expect((await registry.attesterSet(3)).toArray(true)).to.deep.equal([
        world.user.address,
        ZeroAddress,
        1n,
        3n,
        members,
      ]);
    });

    it("refuses a set that could never sign, or could sign with nobody", async () => {
      await reverts(registry.createAttesterSet(0, members), "ThresholdOutOfRange(threshold=0, members=5)");
      await reverts(registry.createAttesterSet(6, members), "ThresholdOutOfRange(threshold=6, members=5)");
      await reverts(registry.createAttesterSet(1, []), "ThresholdOutOfRange(threshold=1, members=0)");
      await reverts(registry.createAttesterSet(1, [ZeroAddress]), `MembersNotAscending(member=${ZeroAddress})`);
      await reverts(registry.createAttesterSet(1, members.toReversed()), "MembersNotAscending");
    });

    it("takes 32 members and no more", async () => {
      await registry.createAttesterSet(32, many(32));
      await reverts(registry.createAttesterSet(1, many(33)), "TooManyMembers(count=33, limit=32)");
    });

    it("lets only the owner change it", async () => {
      await reverts(registry.connect(world.stranger).updateAttesterSet(1, 1, members), "NotSetOwner");
      await reverts(registry.connect(world.stranger).transferAttesterSet(1, world.stranger), "NotSetOwner");
      await expect(registry.updateAttesterSet(1, 4, members))
        .to.emit(registry, "AttesterSetUpdated")
        .withArgs(1, 2, 4, members);
    });

    it("changes owner in two steps", async () => {
      await expect(registry.transferAttesterSet(1, world.user))
        .to.emit(registry, "AttesterSetOffered")
        .withArgs(1, world.user);
      await reverts(registry.connect(world.user).updateAttesterSet(1, 1, members), "NotSetOwner");
      await reverts(registry.connect(world.stranger).acceptAttesterSet(1), "NotPendingSetOwner");
      await expect(registry.connect(world.user).acceptAttesterSet(1))
        .to.emit(registry, "AttesterSetTransferred")
        .withArgs(1, world.user);
      await reverts(registry.updateAttesterSet(1, 1, members), "NotSetOwner");
      expect((await registry.attesterSet(1)).pendingOwner).to.equal(ZeroAddress);
    });

    it("lets the owner withdraw an offer", async () => {
      await registry.transferAttesterSet(1, world.user);
      await registry.transferAttesterSet(1, ZeroAddress);
      await reverts(registry.connect(world.user).acceptAttesterSet(1), "NotPendingSetOwner");
    });

    it("says when there is no such set", async () => {
      await reverts(registry.attesterSet(9), "UnknownAttesterSet(setId=9)");
    });
  });

  describe("bindings", () => {
    it("publishes an intent, having hashed it as the library does", async () => {
      const sent = await registry.bind(world.terms(), intent.bytes);
      await expect(sent)
        .to.emit(registry, "Bound")
        .withArgs(world.owner, 1, Object.values(world.terms()), hexlify(intent.bytes));
      const { epoch, boundBlock } = await registry.bindingOf(world.owner);
      expect([epoch, boundBlock]).to.deep.equal([1n, BigInt(sent.blockNumber)]);
    });

    it("hashes an intent beyond ASCII as the library does", async () => {
      const texts = compile("name t intent { s: set<string> } evidence { a: bool } requires { evidence.a }");
      const { hash, bytes } = encodeIntent(texts, { s: ["\u{1F600}", "é", '"\n'] });
      await expect(registry.bind(world.terms({ intentHash: hash }), bytes)).to.emit(registry, "Bound");
    });

    it("refuses to publish another intent than it pins", async () => {
      await reverts(registry.bind(world.terms(), toUtf8Bytes('{"cap":"101"}')), "IntentHashMismatch");
    });

    it("refuses terms that are incomplete or ambiguous", async () => {
      await reverts(registry.bind(world.terms({ templateId: id("unknown") }), "0x"), "UnknownTemplate");
      await reverts(registry.bind(world.terms({ setId: 0 }), "0x"), "UnknownAttesterSet");
      await reverts(registry.bind(world.terms({ maxLifetime: 0 }), "0x"), "ZeroLifetime");
      await reverts(registry.bind(world.terms({ intentHash: ZeroHash }), "0x"), "AmbiguousIntent");
      await reverts(registry.bind(world.terms({ intentSigner: world.user.address }), "0x"), "AmbiguousIntent");
    });

    it("has nothing to void for a client that is not bound", async () => {
      await reverts(registry.voidAttestations(), "NotBound");
    });

    it("takes the intent from the attestation under an intent signer, and signs it", async () => {
      const client = await world.boundClient({ intentHash: ZeroHash, intentSigner: world.user.address });
      const { packed } = await world.attestation(client, { intentHash: id("the user's terms") });
      await reverts(
        client.run("0x1234", packed.replace(id("the user's terms").slice(2), id("others").slice(2))),
        "NotAttested",
      );
      await reverts(client.run("0x1234", dataSlice(packed, 0, 80)), "MalformedAttestation");
      await client.run("0x1234", packed);
      await reverts(
        client.run("0x1234", (await world.attestation(client, { binding: { intentSigner: undefined } })).packed),
        "StaleBinding",
      );
    });
  });

  describe("verification", () => {
    it("emits the digest that the library signed", async () => {
      const client = await world.boundClient({ setId: 2 });
      const full = await world.attestation(client, { signers: [attesters[2], attesters[0]], call: { value: 5 } });
      await expect(client.run("0x1234", full.packed, { value: 5 }))
        .to.emit(registry, "AttestationSpent")
        .withArgs(client, full.nonce, full.digest);
      const whoOnly = await world.attestation(client, { call: { whoOnly: true } });
      await expect(client.enter(whoOnly.packed))
        .to.emit(registry, "AttestationSpent")
        .withArgs(client, whoOnly.nonce, whoOnly.digest);
    });

    it("checks without spending, until the attestation is spent", async () => {
      const client = await world.boundClient();
      const full = await world.attestation(client);
      const whoOnly = await world.attestation(client, { call: { whoOnly: true } });
      const check = () => registry.check(client, full.packed, world.user, client, 0, keccak256("0x1234"));
      const checkWhoOnly = () => registry.checkWhoOnly(client, whoOnly.packed, world.user);
      expect([await check(), await checkWhoOnly()]).to.deep.equal([full.digest, whoOnly.digest]);
      await client.run("0x1234", full.packed);
      await client.enter(whoOnly.packed);
      await reverts(check(), "NonceUsed");
      await reverts(checkWhoOnly(), "NonceUsed");
    });

    it("refuses bytes that are too short, or of another scheme", async () => {
      const client = await world.boundClient();
      const { packed } = await world.attestation(client);
      await reverts(client.run("0x1234", "0x"), "MalformedAttestation");
      await reverts(client.run("0x1234", dataSlice(packed, 0, 63)), "MalformedAttestation");
      await reverts(client.run("0x1234", `0x02${packed.slice(4)}`), "WrongAttestationKind");
      await reverts(client.run("0x1234", `0x0104${packed.slice(6)}`), "WrongAttestationKind");
    });

    it("refuses more signatures than the threshold", async () => {
      const client = await world.boundClient({ setId: 2 });
      await reverts(
        client.run("0x1234", (await world.attestation(client, { signers: attesters.slice(0, 3) })).packed),
        "WrongSignatureCount",
      );
    });
  });

  it("lets a signer revoke its own mandates and nobody else's", async () => {
    await expect(registry.connect(world.user).revokeMandate(7))
      .to.emit(registry, "MandateRevoked")
      .withArgs(world.user, 7);
    expect(await registry.isMandateRevoked(world.user, 7)).to.equal(true);
    expect(await registry.isMandateRevoked(world.user, 8)).to.equal(false);
    expect(await registry.isMandateRevoked(world.owner, 7)).to.equal(false);
  });
});
