import { expect } from "chai";
import { id, Wallet } from "ethers";
import { compile, PolicyEngineError } from "../../src/index.js";
import { attestGolden, attestOffline, KEYS, MEMBERS, rejection, TIME } from "../support/offline.js";

const source = (constraint) => `name t intent { cap: optional int } evidence { a: int } requires { ${constraint} }`;
const evidence = { a: 1 };

describe("attest", () => {
  it("asks for no signature unless the decision is a pass", async () => {
    const signers = MEMBERS.map((address) => ({ address, signTypedData: () => expect.fail("a signer was asked") }));
    for (const [constraint, given, outcome] of [
      ["false", evidence, "fail"],
      ["review: false", evidence, "review"],
      ["1 / 0 == 0", evidence, "fail"],
      ["true", {}, "fail"],
      ["true", null, "fail"],
    ]) {
      const { decision, attestation } = await attestOffline(source(constraint), { evidence: given, signers });
      expect([decision.outcome, attestation]).to.deep.equal([outcome, undefined]);
    }
  });

  it("gives the same bytes from an ethers wallet as from its key", async () => {
    const signers = KEYS.map((key) => new Wallet(key));
    expect((await attestGolden({ signers })).receipt).to.equal((await attestGolden()).receipt);
  });

  it("takes a fresh salt and nonce each time", async () => {
    const [a, b] = await Promise.all(
      [0, 1].map(async () => (await attestOffline(source("true"), { evidence })).attestation),
    );
    expect(a.nonce).not.to.equal(b.nonce);
    expect(a.typedData.message.evidenceHash).not.to.equal(b.typedData.message.evidenceHash);
  });

  it("expires in five minutes, or in the binding's longest life if that is less", async () => {
    const expiry = async (options) =>
      (await attestOffline(source("true"), { evidence, ...options })).attestation.expiry - TIME;
    expect([
      await expiry({}),
      await expiry({ binding: { maxLifetime: 30 } }),
      await expiry({ lifetime: 600 }),
    ]).to.deep.equal([300, 30, 600]);
  });

  const impostor = { address: MEMBERS[1], signTypedData: (...args) => new Wallet(KEYS[2]).signTypedData(...args) };
  const REFUSED = {
    "another template than the binding's": [
      { binding: { templateId: compile(source("false")).id } },
      "template ID mismatch",
    ],
    "another intent than the binding's": [{ binding: { intentHash: id("other") } }, "intent hash mismatch"],
    "a client that takes mandates": [{ binding: { intentHash: undefined, intentSigner: MEMBERS[0] } }, "mandates"],
    "too few keys": [{ signers: [KEYS[0], KEYS[0]] }, "needs the keys of 2 of its members, and got 1"],
    "a key from outside the set": [{ signers: [KEYS[0], id("outsider")] }, "is not a member of attester set 7"],
    "a key that is not one": [{ signers: [`${KEYS[0]}0`] }, "signers[0] is not a private key"],
    "a key that is missing": [{ signers: [undefined] }, "signers[0]: expected a private key"],
    "a key in place of the list": [{ signers: KEYS[0] }, "signers: expected an array"],
    "a signer that signs with another key": [{ signers: [KEYS[0], impostor] }, "gave a signature that is not from"],
    "a lifetime beyond the binding's": [{ lifetime: 601 }, "longer than the 600"],
    "a nonce that would be truncated": [{ nonce: 2n ** 88n }, "nonce: expected an integer"],
    "a call without data": [{ call: { data: undefined } }, "call.data: missing"],
    "a misspelt part of the call": [{ call: { valu: 5 } }, "did you mean `value`"],
    "a negative value": [{ call: { value: -1 } }, "call.value: expected"],
    "a who-only call with a value": [{ call: { whoOnly: true, value: 1 } }, "a who-only call has no"],
  };
  for (const [what, [options, cause]] of Object.entries(REFUSED)) {
    it(`refuses ${what}`, async () => {
      const error = await rejection(attestOffline(source("true"), { evidence, ...options }));
      expect(error).to.be.instanceOf(PolicyEngineError);
      expect(error.message).to.contain(cause).and.not.contain(KEYS[0].slice(2));
    });
  }
});
