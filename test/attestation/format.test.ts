import { readFileSync } from "node:fs";
import { expect } from "chai";
import { concat, id, TypedDataEncoder, verifyTypedData, Wallet } from "ethers";
import fc from "fast-check";
import { digestOf } from "../../src/attestation/eip712.js";
import { typedDataOf } from "../../src/attestation/statement.js";
import { templateIdFromBytes32, verify } from "../../src/index.js";
import { forAll } from "../support/generated.js";
import { attestGolden, attestOffline, KEYS, MEMBERS } from "../support/offline.js";

const golden = readFileSync("test/fixtures/receipt-v1.json", "utf8");

describe("the attestation's format", () => {
  it("gives the golden receipt, with its hashes, digest, signatures and packed bytes", async () => {
    expect((await attestGolden()).receipt).to.equal(golden);
    expect((await verify(golden)).valid).to.equal(true);
  });

  it("has these EIP-712 types", async () => {
    const binding = "Binding(bytes32 templateId,bytes32 intentHash,uint40 setId,uint24 epoch,uint24 maxLifetime)";
    const typeOf = ({ attestation: { typedData } }) =>
      TypedDataEncoder.from(typedData.types).encodeType(typedData.primaryType);
    expect(typeOf(await attestGolden())).to.equal(
      `Attestation(Binding binding,bytes32 evidenceHash,address client,address from,address to,uint256 value,bytes32 dataHash,uint24 setVersion,uint40 expiry,uint88 nonce)${binding}`,
    );
    expect(
      typeOf(
        await attestOffline("name t evidence { a: address from call.from } requires { true }", {
          call: { whoOnly: true },
        }),
      ),
    ).to.equal(
      `WhoOnlyAttestation(Binding binding,bytes32 evidenceHash,address client,address from,uint24 setVersion,uint40 expiry,uint88 nonce)${binding}`,
    );
  });

  it("is packed as the format's description says, with signatures that ethers makes and recovers", async () => {
    const { packed, typedData, digest, signatures } = (await attestGolden()).attestation;
    const { domain, types, message } = JSON.parse(JSON.stringify(typedData));
    expect(signatures.map(({ signature }) => verifyTypedData(domain, types, message, signature))).to.deep.equal(
      MEMBERS.slice(0, 2),
    );
    const entries = KEYS.map((key) => new Wallet(key))
      .sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1))
      .flatMap((wallet) =>
        wallet.address === MEMBERS[2]
          ? ["0x00", wallet.address]
          : ["0x01", wallet.signingKey.sign(digest).compactSerialized],
      );
    const header = [
      "0x01",
      "0x00",
      "0x0000000007",
      "0x000003",
      "0x000258",
      "0x000002",
      "0x00697e0153",
      "0x0000000000000000000102",
    ];
    expect(packed).to.equal(concat([...header, message.evidenceHash, ...entries]));
  });

  it("has the digest that ethers computes, for any statement", () => {
    const bits = (count) => fc.bigInt(0n, 2n ** BigInt(count) - 1n);
    const hex = (bytes) => bits(8 * bytes).map((value) => `0x${value.toString(16).padStart(2 * bytes, "0")}`);
    const [u24, u40] = [bits(24).map(Number), bits(40).map(Number)];
    const binding = fc.record({
      registry: hex(20),
      templateId: hex(32).map(templateIdFromBytes32),
      setId: u40,
      epoch: u24,
      maxLifetime: u24,
      setVersion: u24,
    });
    const call = fc.record({
      whoOnly: fc.boolean(),
      chainId: bits(256),
      client: hex(20),
      from: hex(20),
      to: hex(20),
      value: bits(256),
      data: hex(36),
    });
    forAll(
      200,
      fc.record({
        binding,
        call,
        intentHash: hex(32),
        evidenceHash: fc.constant(id("e")),
        expiry: u40,
        nonce: bits(88),
      }),
      (statement) => {
        const typed = typedDataOf(statement);
        return digestOf(typed) === TypedDataEncoder.hash(typed.domain, typed.types, typed.message);
      },
    );
  });
});
