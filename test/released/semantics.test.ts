// Records that were made under each semantics. These fixtures are never made again.
import { expect } from "chai";
import { reasons, verify } from "../../src/index.js";
import { useStored } from "../support/stored.js";
import { whyNot } from "../support/wallets.js";

describe("a pass of the first release that today's rules deny", () => {
  const { fixture, succeeds, write, receiptId, admin, askAgain } = useStored("semantics-1");

  it("has a receipt that verifies, with word that today's rules differ", async () => {
    const { valid, decision, semantics, today } = await verify(fixture("receipt.json"));
    expect([valid, decision.outcome, semantics, today.outcome]).to.deep.equal([true, "pass", 1, "fail"]);
    expect(reasons(today)[0]).to.contain("a boolean is compared with a string");
    write("receipt.json", fixture("receipt.json"));
    const { values, stderr } = await succeeds("verify receipt.json");
    expect(values).to.include({ valid: "true", decision: "pass", decision_today: "fail" });
    expect(stderr).to.contain("Today's rules differ");
    expect(JSON.parse(await admin().getReceipt(receiptId))).to.deep.equal(JSON.parse(fixture("receipt.json")));
  });

  it("does not verify under the semantics of today, or of a later release", async () => {
    const labelled = (semantics) => ({ ...JSON.parse(fixture("receipt.json")), semantics });
    expect((await verify(labelled(2))).problem).to.equal("it records pass, but the policy decides fail");
    expect(await verify(labelled(3)).catch(({ message }) => message)).to.contain("a later release");
  });

  it("has a log that audits clean, names the rows that differ, and is read as it was decided", async () => {
    const { values, stdout } = await succeeds("audit");
    expect(values).to.include({ clean: "true", rows: "11", differ_today: "7" });
    expect(
      [/was pass, and would now be fail/g, /was fail, and would now be pass/g].map((line) => stdout.match(line).length),
    ).to.deep.equal([6, 1]);
    const { items } = await admin().listDecisions();
    expect(items.map(({ decision }) => decision).sort()).to.deep.equal(["fail", ...Array(10).fill("pass")]);
  });

  it("has a receipt of an x402 payment to a blacklisted payee, which verifies as it was decided", async () => {
    const { valid, semantics, today } = await verify(fixture("witness-receipt.json"));
    expect([valid, semantics, today.outcome]).to.deep.equal([true, 1, "fail"]);
  });

  it("is listed by a backtest of its own policy", async () => {
    const { bytecode, call } = JSON.parse(fixture("receipt.json"));
    write("gate.bin", Buffer.from(bytecode.slice(2), "hex"));
    expect((await succeeds(`backtest gate.bin --client ${call.client}`)).values.changed).to.equal("1");
  });

  const DENIALS = {
    operand: "data.wasm.status is undefined",
    braces: "a body or as a set",
    boolean: "a boolean is compared with a string",
    padding: "it is an address with white space",
    envelope: "x",
  };
  for (const [name, reason] of Object.entries(DENIALS)) {
    it(`is denied when it is asked again: ${name}`, async () => {
      const request = await askAgain(name);
      expect(request.status).to.equal("rejected");
      expect(whyNot(request)).to.contain(reason);
    });
  }

  it("gives way to new records that name their semantics, beside which the log is still clean", async () => {
    const { status, decisionId } = await askAgain("order");
    const receipt = JSON.parse(await admin().getReceipt(decisionId));
    expect([status, receipt.semantics]).to.deep.equal(["signed", 2]);
    expect(await verify(receipt)).to.include({ valid: true, semantics: 2, today: undefined });
    expect((await succeeds("audit")).values).to.include({ clean: "true", differ_today: "7" });
  });

  // Each wallet has spent 200 of 300, in a window of ten years. The second's evidence has been erased since.
  for (const name of ["twins", "single"]) {
    it(`leaves the usage that was stored to count: ${name}`, async () => {
      expect([(await askAgain(name)).status, (await askAgain(name)).status]).to.deep.equal(["signed", "rejected"]);
    });
  }
});

describe("what was stored under semantics 2", () => {
  const { fixture, succeeds, receiptId, abridgedId, admin, askAgain } = useStored("semantics-2");

  it("has a receipt that verifies, which the first semantics would not pass", async () => {
    const receipt = JSON.parse(fixture("receipt.json"));
    expect(await verify(receipt)).to.include({ valid: true, semantics: 2 });
    expect((await verify({ ...receipt, semantics: undefined })).problem).to.equal(
      "it records pass, but the policy decides fail",
    );
    expect(JSON.parse(await admin().getReceipt(receiptId))).to.deep.equal(receipt);
  });

  it("has a log that audits clean, with a refused input, a denial in outline and an entry in the queue", async () => {
    expect((await succeeds("audit")).values).to.include({ clean: "true", rows: "6" });
    expect((await admin().getDecision(abridgedId)).call.omittedData.size).to.equal(10_000);
    expect((await admin().listDecisions()).items.flatMap((each) => each.reasons).join()).to.contain(
      "evidence.unknown: unknown field",
    );
    expect((await admin().listApprovals()).items).to.have.length(1);
  });

  it("has two rules' totals that go on counting apart, though their evidence is erased", async () => {
    expect([(await askAgain("twins")).status, (await askAgain("twins")).status]).to.deep.equal(["signed", "rejected"]);
  });
});
