import { expect } from "chai";
import { id } from "ethers";
import { attest, parseJson, PolicyEngineError, templateIdToBytes32, verify } from "../../src/index.js";
import { attestGolden, attestOffline, KEYS, MEMBERS, rejection } from "../support/offline.js";
import { attesters, createWorld, otherPolicy } from "../support/world.js";

function* leaves(node, path = []) {
  if (typeof node !== "object" || node === null || node.constructor?.name === "ExactNumber") yield path;
  else for (const key of Object.keys(node)) yield* leaves(node[key], [...path, key]);
}

function changed(value) {
  if (typeof value === "number") return value + 86_400;
  if (typeof value !== "string") return 1;
  if (value === "pass") return "fail";
  return value.slice(0, -1) + (value.endsWith("1") ? "2" : "1");
}

/** Whether it is accepted, where not being a receipt at all counts as no. */
const accepted = (receipt, options) =>
  verify(receipt, options).then(
    ({ valid }) => valid,
    (error) => (error instanceof PolicyEngineError ? false : Promise.reject(error)),
  );

describe("verify, offline", () => {
  it("gives the decision and the signers", async () => {
    const { valid, decision, signers } = await verify((await attestGolden()).receipt);
    expect([valid, decision.outcome, signers]).to.deep.equal([
      true,
      "pass",
      MEMBERS.slice(0, 2).map((member) => member.toLowerCase()),
    ]);
  });

  it("notices a change to any value in a receipt, and the loss of any", async () => {
    const { receipt } = await attestGolden();
    const paths = [...leaves(parseJson(receipt))];
    expect(paths.length).to.be.above(35);
    for (const path of paths) {
      const copy = parseJson(receipt);
      const parent = path.slice(0, -1).reduce((node, key) => node[key], copy);
      parent[path.at(-1)] = changed(parent[path.at(-1)]);
      expect(await accepted(copy), `changed ${path.join(".")}`).to.equal(false);
      delete parent[path.at(-1)];
      // An absent `to` means the client, which is what it was.
      if (path.join(".") !== "call.to") expect(await accepted(copy), `lost ${path.join(".")}`).to.equal(false);
    }
  });

  it("replays a denial, which has no signature", async () => {
    const { receipt } = await attestGolden({ intent: { cap: 41 } });
    const { valid, decision, signers } = await verify(receipt);
    expect([valid, decision.outcome, signers]).to.deep.equal([true, "fail", []]);
    expect(await accepted(receipt, { attesters: [MEMBERS[0]] })).to.equal(false);
  });

  it("refuses a pass whose attestation was taken out, and a denial that was given one", async () => {
    const [pass, denial] = [
      parseJson((await attestGolden()).receipt),
      parseJson((await attestGolden({ intent: { cap: 41 } })).receipt),
    ];
    expect((await verify({ ...pass, attestation: null })).problem).to.contain("has no attestation");
    expect((await verify({ ...denial, attestation: pass.attestation })).problem).to.contain("but the decision is fail");
  });

  it("refuses a signer counted twice", async () => {
    const receipt = parseJson((await attestGolden()).receipt);
    receipt.attestation.signatures[1] = receipt.attestation.signatures[0];
    expect((await verify(receipt)).problem).to.contain("counted twice");
  });

  it("holds the evidence to the call, whatever the attester recorded", async () => {
    const receipt = parseJson((await attestGolden()).receipt);
    receipt.call.data = receipt.call.data.replace(/2a$/, "ff");
    expect((await verify(receipt)).problem).to.contain(
      "evidence.amount: the supplied value differs from call.args.amount",
    );
  });

  it("can demand particular signers", async () => {
    const { receipt } = await attestGolden();
    expect(await accepted(receipt, { attesters: MEMBERS.slice(0, 2) })).to.equal(true);
    expect((await verify(receipt, { attesters: [MEMBERS[2]] })).problem).to.equal(`${MEMBERS[2]} did not sign it`);
  });

  it("says when a receipt is of a later version, or not a receipt", async () => {
    const receipt = parseJson((await attestGolden()).receipt);
    expect((await rejection(verify({ ...receipt, version: 2, extra: 1 }))).message).to.equal(
      "receipt.version: expected 1, got 2",
    );
    expect((await rejection(verify("[]"))).message).to.contain("policy-engine/receipt");
  });
});

describe("verify, against the chain", () => {
  let world, client, made;
  const standing = async (receipt = made.receipt) => {
    const { chain, problem } = await verify(receipt, { provider: world.provider });
    return problem ?? `${chain.binding} ${chain.attesterSet} ${chain.attestation}`;
  };
  beforeEach(async () => {
    world = await createWorld();
    client = await world.boundClient();
    const call = { client: client.target, from: world.user.address, data: "0x1234" };
    made = await attest({
      provider: world.provider,
      intent: { cap: 100 },
      evidence: { amount: 1 },
      call,
      signers: [attesters[0]],
    });
  });

  it("follows an attestation from usable to spent, and past a rebinding, a new set and a new registry", async () => {
    expect(await standing()).to.equal("current current usable");
    const { hash } = await client.run("0x1234", made.attestation.packed);
    expect((await verify(made.receipt, { provider: world.provider })).chain).to.include({
      attestation: "spent",
      transaction: hash,
    });
    await client.bindPolicy(world.registry, world.terms({ templateId: templateIdToBytes32(otherPolicy.id) }), "0x");
    expect(await standing()).to.equal("superseded current spent");
    await world.registry.updateAttesterSet(1, 1, [attesters[1].address]);
    await client.bindPolicy(await world.deployRegistry(), world.terms(), "0x");
    expect(await standing()).to.equal("superseded superseded spent");
  });

  it("does not take a cancelled nonce for a spent attestation", async () => {
    await client.cancelAttestation(made.attestation.nonce);
    expect(await standing()).to.equal("current current void");
  });

  it("says when it expired, and when it was voided", async () => {
    await world.provider.send("evm_mine", [made.attestation.expiry + 1]);
    expect(await standing()).to.equal("current current expired");
    await client.voidAttestations();
    expect(await standing()).to.equal("superseded current void");
  });

  it("refuses receipts that hold together but that the client never asked for", async () => {
    const real = JSON.parse(made.receipt);
    const forge = async (binding, signers = [attesters[0]], intent = { cap: 100 }) => {
      const source =
        "name cap intent { cap: uint } evidence { amount: uint } requires { evidence.amount <= intent.cap }";
      const terms = { ...real.binding, ...binding };
      delete terms.intentHash;
      const { receipt } = await attestOffline(source, {
        binding: terms,
        call: real.call,
        intent,
        evidence: { amount: 1 },
        signers,
      });
      expect(await accepted(receipt)).to.equal(true);
      return receipt;
    };
    const forgeries = [
      [await forge({ members: [MEMBERS[0]] }, [KEYS[0]]), "did not have these members"],
      [await forge({ setVersion: 5 }), "did not have these members"],
      [await forge({}, undefined, { cap: BigInt(id("large")) }), "was not bound to these terms"],
      [await forge({ epoch: 9 }), "was not bound to these terms"],
      [await forge({ registry: (await world.deployRegistry()).target }), "never used the registry"],
    ];
    for (const [receipt, problem] of forgeries) expect(await standing(receipt)).to.contain(problem);
    await client.voidAttestations();
    await world.registry.updateAttesterSet(1, 1, [attesters[0].address]);
    for (const [receipt, problem] of forgeries) expect(await standing(receipt)).to.contain(problem);
  });

  it("refuses a node on another chain", async () => {
    expect((await rejection(standing((await attestGolden()).receipt))).message).to.contain(
      "is for chain 8453, but the node is on chain 31337",
    );
  });
});
