// A coordinator is played here by changing what an honest one sends, and a peer by changing what one answers.
import { expect } from "chai";
import { hexlify, Wallet } from "ethers";
import { draftOf } from "../../src/attestation/attestation.js";
import { readCall } from "../../src/attestation/call.js";
import { signReading } from "../../src/attestation/reading.js";
import { saltOf } from "../../src/features/quorum/usage.js";
import { verify } from "../../src/index.js";
import { evidenceHashOf } from "../../src/policy/hashes.js";
import { signRequest } from "../../src/sdk/index.js";
import { randomHash } from "../../src/values/hex.js";
import { listen } from "../support/listen.js";
import { useQuorum } from "../support/quorum.js";
import { eventually } from "../support/ticks.js";

const FEED = `import { fetch } from "newton:provider/http@0.2.0";
import { get } from "newton:provider/secrets@0.2.0";
const text = (bytes) => new TextDecoder().decode(new Uint8Array(bytes));
export const run = () => text(fetch({ url: JSON.parse(text(get().value)).url, method: "GET", headers: [], body: null }).body);`;
const PRICED = `name priced call pay(uint256 amount) intent { cap: uint }
  evidence { price: uint from oracle.price  halted: bool from oracle.halted }
  requires { evidence.price <= intent.cap; not evidence.halted; }`;

const LOW = { price: "50", halted: false };

describe("a quorum with a dishonest member", () => {
  const { rig, members, client, without } = useQuorum(["ann", "bob", "cy"]);
  const [ann, bob, cy] = members;
  let feed, outputs;
  before(async () => (feed = await listen(({ url }, _body, response) => response.end(outputs[url.slice(1)]))));
  after(() => feed.close());

  async function priced(rules = { "p.template": PRICED }, intent = { cap: 120 }) {
    const gated = await client(members, 2, { source: { ...rules, "policy.js": FEED }, intent });
    for (const [index, { admin }] of members.entries()) {
      await admin.uploadTemplate({ bytecode: hexlify(gated.policy.bytecode) });
      await admin.uploadOracle(gated.policy.id, { script: FEED });
      await admin.setSecrets(gated.policy.id, { url: `${feed.url}/${index}` });
    }
    return gated;
  }
  const read = (...prices) =>
    (outputs = prices.map((price) => (typeof price === "string" ? price : `{"price":${price},"halted":false}`)));
  const receiptOf = async (member, reply) => {
    expect(reply.body.decision, reply.text).to.equal("pass");
    return JSON.parse(await member.admin.getReceipt(reply.body.id));
  };

  describe("readings", () => {
    let gated;
    before(async () => (gated = await priced()));
    const priceVia = async (member) => (await receiptOf(member, await gated.via(member, 1))).evidence.price;

    it("of 100, 101 and 102 sign 101, through any member, and the receipt shows them", async () => {
      read(100, 101, 102);
      for (const member of members) expect(await priceVia(member)).to.equal("101");
      const reply = await gated.via(ann, 1);
      expect((await gated.spend(reply.body)).status).to.equal(1);
      const receipt = await receiptOf(ann, reply);
      expect(receipt.readings.map(({ values }) => values.price)).to.have.members(["100", "101", "102"]);
      expect(await verify(receipt)).to.include({ valid: true });
      const readings = receipt.readings.filter(({ values }) => values.price !== "102");
      expect((await verify({ ...receipt, readings })).problem).to.contain("not the median");
      receipt.readings[0].values.price = "99";
      expect((await verify(receipt)).problem).to.contain("not one that a member signed");
    });

    it("stay among the honest ones when a member reads 150, or 50", async () => {
      for (const [wild, median] of [
        [150, "102"],
        [50, "100"],
      ]) {
        read(100, wild, 102);
        for (const member of [ann, cy]) expect(await priceVia(member)).to.equal(median);
        for (const reply of [await gated.via(bob, 1), await without([cy], () => gated.via(ann, 1))])
          expect(`${reply.status} ${reply.body.detail}`).to.match(/^503 .*not within 10%/);
      }
    });

    it("take the lower of two, without waiting long for a peer that hangs", async () => {
      read(102, 100, 101);
      await ann.configure({ waitMs: 50 });
      const before = await ann.counted("late");
      cy.fault = "hang";
      expect(await priceVia(ann)).to.equal("100");
      await eventually(async () => (await ann.counted("late")) === before + 2);
    });

    it("must match in all that is not a number, and one of the wrong type denies", async () => {
      const [halted, open] = ['{"price":100,"halted":true}', '{"price":100,"halted":false}'];
      read(open, halted, halted);
      expect((await gated.via(ann, 1)).body.detail).to.contain("differs in a value that is not a number");
      expect((await gated.via(bob, 1)).body.decision).to.equal("fail");
      read('{"price":100,"halted":"yes"}', 100, 100);
      expect((await gated.via(ann, 1)).body.decision).to.equal("fail");
    });

    it("in Rego have the median of each number, exactly", async () => {
      const rego = await priced({ "policy.rego": "package p\nallow if data.data.usd < 2" }, {});
      read(
        ...[
          ["1.01", 30],
          ["1.000000000000000000001", 32],
          ["0.99", 31],
        ].map(([usd, n]) => `{"usd":${usd},"pools":[{"n":${n}}]}`),
      );
      const text = await ann.admin.getReceipt((await rego.via(ann, 1)).body.id);
      expect(text.replace(/\s/g, "")).to.contain('"oracle":{"pools":[{"n":31}],"usd":1.000000000000000000001}');
      expect(await verify(text)).to.include({ valid: true });
    });
  });

  it("ignores and counts an answer that is malformed or wrongly signed", async () => {
    const gated = await client(members, 2);
    const stranger = Wallet.createRandom();
    const signedBy =
      (sign) =>
      async (forward, { digest }) => ({ status: 200, text: JSON.stringify(await sign(digest)) });
    const answers = [
      ["malformed", () => ({ status: 200, text: "<html>" })],
      ["malformed", () => ({ status: 200, text: '{"signer":1}' })],
      ["unreachable", () => ({ status: 502, text: "<html>" })],
      [
        "wrongly_signed",
        signedBy((digest) => ({ signer: bob.address, signature: stranger.signingKey.sign(digest).serialized })),
      ],
      [
        "wrongly_signed",
        signedBy((digest) => ({ signer: stranger.address, signature: stranger.signingKey.sign(digest).serialized })),
      ],
      [
        "wrongly_signed",
        signedBy(async (digest) => ({ signer: ann.address, signature: await ann.tenant.attester.sign(digest) })),
      ],
    ];
    for (const [result, answer] of answers) {
      const before = await ann.counted(result);
      bob.fault = (round, forward, body) => (round === "signatures" ? answer(forward, JSON.parse(body)) : forward());
      const { body } = await gated.via(ann, 1);
      expect(body.attestation.signatures[1].signer).to.equal(cy.address);
      await eventually(async () => (await ann.counted(result)) === before + 1);
      expect((await without([cy], () => gated.via(ann, 1))).status).to.equal(503);
    }
  });

  describe("as the coordinator", () => {
    /** What ann would propose to bob, who never sees it. */
    async function proposalOf(asking) {
      let proposal;
      bob.fault = (round, forward, body) => {
        if (round !== "signatures") return forward();
        proposal = JSON.parse(body);
        return { status: 500, text: "" };
      };
      await without([cy], asking);
      bob.fault = undefined;
      return proposal;
    }
    const put = (proposal) => bob.api("peer", "POST /v1/quorum/signatures", proposal);
    async function refused(proposal, cause) {
      const { body, status } = await put(proposal);
      expect([status >= 400, body.signature]).to.deep.equal([true, undefined]);
      expect(body.detail).to.contain(cause);
    }
    /** The proposal with the digest that the lie leads to, so that nothing but the lie is wrong. */
    async function forged(gated, proposal, evidence) {
      const { binding } = await gated.enrol(ann);
      const { call, seed, usage, time, nonce } = proposal;
      const evidenceHash = evidenceHashOf(evidence, saltOf(seed, usage));
      const statement = { binding, call: readCall(call, ""), intentHash: binding.intentHash, evidenceHash };
      return { ...proposal, digest: draftOf({ ...statement, expiry: time + 300, nonce: BigInt(nonce) }).digest };
    }
    const payment = (amount, paid) => ({
      payer: rig.user.address.toLowerCase(),
      amount: String(amount),
      paid: String(paid),
    });

    it("gets no signature by lying about the evidence", async () => {
      const gated = await client(members, 2);
      const honest = await proposalOf(() => gated.via(ann, 5));
      expect(await forged(gated, honest, payment(5, 0))).to.deep.equal(honest);
      const large = { ...honest, call: { ...honest.call, data: gated.call(500).data } };
      await refused(await forged(gated, large, payment(5, 0)), "decision is fail");
      await refused(await forged(gated, honest, payment(4, 0)), "another digest");
      await refused({ ...large, evidence: { amount: 5 } }, "does not accept the mandate or the evidence");
      expect((await put(honest)).body.signer).to.equal(bob.address);
    });

    it("is not believed about evidence that has no source, unless the member has said so", async () => {
      const source =
        "name w call pay(uint256 amount) intent { cap: uint } evidence { ok: bool } requires { evidence.ok; }";
      const gated = await client(members, 2, { source });
      const ask = () => gated.via(ann, 1, { evidence: { ok: true } }, "evidence");
      expect((await ask()).body.detail).to.contain("bob: evidence.ok: only a key with the evidence role");
      await bob.configure({ suppliedEvidence: true });
      expect((await ask()).body.decision).to.equal("pass");
    });

    it("gets no signature by lying about the readings", async () => {
      const gated = await priced();
      read(100, 100, 100);
      const honest = await proposalOf(() => gated.via(ann, 1));
      const { binding } = await gated.enrol(ann);
      const subject = { binding, call: readCall(honest.call, ""), intentHash: binding.intentHash, time: honest.time };
      const low = (member, changes) => signReading(member.tenant.attester, LOW, { ...subject, ...changes });
      const lie = async (...readings) => forged(gated, { ...honest, readings: await Promise.all(readings) }, LOW);
      const [, bobs] = honest.readings;
      await refused(await lie(low(ann)), "one each from 2 members");
      await refused(await lie(low(ann), low(ann)), "one each from 2 members");
      await refused(await lie(low(ann), { ...bobs, values: LOW }), "not one that a member signed");
      await refused(await lie(low(ann), low(bob, { time: honest.time - 1 })), "not one that a member signed");
      await refused(await lie(low(ann), bobs), "not within 10%");
      await refused(await lie(low(ann), low(cy)), "not within 10%");
      await refused({ ...honest, readings: undefined }, "has no readings");
      expect((await put(honest)).body.signer).to.equal(bob.address);
    });

    it("gets no signature by lying about the total", async () => {
      const gated = await client(members, 2);
      const first = (await without([cy], () => gated.via(ann, 60))).body.attestation.digest;
      const honest = await proposalOf(() => gated.via(ann, 40));
      const [meter] = Object.keys(honest.usage);
      expect(honest.usage).to.deep.equal({ [meter]: { [first]: "60" } });
      const lie = (usage, paid) => forged(gated, { ...honest, usage }, payment(40, paid));
      await refused(await lie({}, 0), "omits an attestation");
      await refused(await lie({ [meter]: {} }, 0), "omits an attestation");
      await refused(await lie({ [meter]: { [first]: "1" } }, 1), "omits an attestation");
      await refused(await lie({ [meter]: { [randomHash()]: "60" } }, 60), "omits an attestation");
      await refused(await lie(honest.usage, 0), "another digest");
      await refused({ ...honest, usage: { [meter]: { [first]: "60", [randomHash()]: "0" } } }, "another digest");
      expect((await put(honest)).body.signer).to.equal(bob.address);
      await refused(honest, "omits an attestation");
    });

    it("gains nothing by making a total up", async () => {
      const source = `name regular call pay(uint256 amount) intent { cap: uint }
        evidence { amount: uint from call.args.amount  paid: uint from total(amount, 1h) }
        requires { evidence.amount <= 1 or evidence.paid >= intent.cap; }`;
      const gated = await client(members, 2, { source });
      const honest = await proposalOf(() => gated.via(ann, 1));
      const usage = { [Object.keys(honest.usage)[0]]: { [randomHash()]: "100" } };
      const lie = { ...honest, usage, call: { ...honest.call, data: gated.call(9).data } };
      await refused(await forged(gated, lie, { amount: "9", paid: "100" }), "usage that this member has not seen");
    });

    it("gets no signature by lying about the time, the life or the nonce", async () => {
      const gated = await client(members, 2);
      const honest = await proposalOf(() => gated.via(ann, 5));
      const lie = (changes) => forged(gated, { ...honest, ...changes }, payment(5, 0));
      for (const shift of [-120, 120, 3700]) await refused(await lie({ time: honest.time + shift }), "which allows 30");
      await refused(await lie({ lifetime: 601 }), "longer than the 600");
      await refused(await lie({ nonce: String(BigInt(bob.address.slice(0, 10)) << 56n) }), "gives out itself");
    });

    it("cannot ask in the name of a caller that its key does not speak for", async () => {
      await rig.matchClock();
      const gated = await client(members, 2);
      const callerSignature = await signRequest(rig.user, { ...gated.call(5), chainId: 31337 });
      const honest = await proposalOf(() => gated.via(ann, 5, { callerSignature }));
      const { secret } = await bob.admin.createKey({ owner: "ann", role: "peer" });
      const send = (body) => bob.api("none", "POST /v1/quorum/signatures", body, { authorization: `Bearer ${secret}` });
      expect((await send({ ...honest, callerSignature: undefined })).body.detail).to.contain("does not speak for");
      expect((await send(honest)).body.signer).to.equal(bob.address);
    });

    it("gets no signature by lying about an approval, and one that is true serves once", async () => {
      const gated = await client(members, 2, { intent: { cap: 100, soft: 10 } });
      const { approvalId } = (await gated.via(ann, 20)).body;
      const approving = (body) => ann.api("approver", `POST /v1/approvals/${approvalId}/approve`, body);
      const { toSign } = (await ann.api("approver", `GET /v1/approvals/${approvalId}`)).body;
      const signatureOf = (wallet, changes) =>
        wallet.signTypedData(toSign.domain, toSign.types, { ...toSign.message, ...changes });
      expect((await approving({})).body.field).to.equal("signature");
      expect((await approving({ signature: await signatureOf(rig.stranger) })).body.detail).to.contain(
        "not one of this member's approvers",
      );

      const signature = await signatureOf(rig.owner);
      const honest = await proposalOf(() => approving({ signature }));
      const lie = (changes) => ({ ...honest, approval: { ...honest.approval, ...changes } });
      await refused({ ...honest, approval: undefined }, "decision is review");
      await refused(lie({ signer: rig.stranger.address, signature: await signatureOf(rig.stranger) }), "approvers");
      await refused(lie({ waived: [0, 1] }), "not signed for this call");
      await refused(lie({ expiry: 1, signature: await signatureOf(rig.owner, { expiry: 1 }) }), "has expired");
      await refused({ ...honest, call: { ...honest.call, data: gated.call(21).data } }, "not signed for this call");

      const { result } = (await approving({ signature })).body;
      expect((await gated.spend(result)).status).to.equal(1);
      const checked = await verify(await ann.admin.getReceipt(result.id));
      expect(checked.approval.signer).to.equal(rig.owner.address.toLowerCase());
      expect(result.attestation.nonce).to.equal(String(BigInt(honest.nonce)));
    });
  });
});
