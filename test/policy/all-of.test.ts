import { expect } from "chai";
import { compile, evaluate, load, print, reasons } from "../../src/index.js";
import { allOf } from "../../src/policy/policy.js";

const CAP =
  "name cap intent { cap: uint } evidence { amount: uint } requires { evidence.amount <= intent.cap; review: evidence.amount < 5 }";
const FLOOR = "name floor evidence { amount: uint } requires { evidence.amount > 1 }";

describe("a policy that is all of several", () => {
  const policy = compile(`${CAP}\n--- and\n${FLOOR}`);
  const decide = (first, second, more = {}) =>
    evaluate(policy, { intent: { p0: { cap: 9 } }, evidence: { p0_amount: first, p1_amount: second, ...more } });

  it("decides as its worst part does, each on its own evidence", () => {
    expect([decide(2, 2), decide(6, 2), decide(6, 1), decide(10, 2)].map(({ outcome }) => outcome)).to.deep.equal([
      "pass",
      "review",
      "fail",
      "fail",
    ]);
  });

  it("names an input's fault by its part", () => {
    expect(reasons(decide(2, "x")).join()).to.contain("evidence.p1_amount");
    expect(reasons(decide(2, 2, { p2_amount: 1 })).join()).to.contain('unknown key "p2_amount"');
    expect(reasons(evaluate(policy, { intent: {}, evidence: { p0_amount: 2, p1_amount: 2 } })).join()).to.contain(
      "intent.p0.cap",
    );
  });

  it("has one encoding, which prints and loads to the same ID", () => {
    expect([load(policy.bytecode).id, compile(print(policy)).id]).to.deep.equal([policy.id, policy.id]);
    for (let length = 0; length < policy.bytecode.length; length++)
      expect(() => load(policy.bytecode.slice(0, length))).to.throw("invalid bytecode");
    expect(() => allOf([policy, compile(FLOOR)])).to.throw("not itself all of several");
    expect(() => compile(`${CAP}\n--- and\n`)).to.throw("part 1");
  });
});
