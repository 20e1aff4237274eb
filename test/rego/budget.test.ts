import { expect } from "chai";
import { compile, evaluate } from "../../src/index.js";
import { validIntent } from "../../src/policy/hashes.js";
import { evaluatorOf } from "../../src/policy/policy.js";
import { stepsSpent } from "../../src/rego/budget.js";
import { decided } from "../support/rego.js";

const chain = (count, line) => Array.from({ length: count }, (_, index) => line(index + 1, index)).join("\n");
const LONG = 'concat("", ["aaaaaaaaaa" | some _ in numbers.range(1, 10000)])';

describe("a runaway Rego policy", () => {
  const RUNAWAYS = {
    "nested loops": "r := numbers.range(1, 1000)\nallow if { r[_] + r[_] + r[_] < 0 }",
    "a huge range": "allow if numbers.range(1, 1e15)",
    "functions that double": `f0(x) := x\n${chain(60, (n, m) => `f${n}(x) := f${m}(x) + f${m}(x + 1)`)}\nallow if f60(0)`,
    "a value that doubles": `v0 := [input.value]\n${chain(60, (n, m) => `v${n} := [v${m}, v${m}]`)}\nallow if v60 == v60`,
    "a string that doubles": `s0 := "ab"\n${chain(60, (n, m) => `s${n} := $"{s${m}}{s${m}}"`)}\nallow if s60`,
    "a key that is quoted again and again": `k0 := "\\""\n${chain(60, (n, m) => `k${n} := {k${m}: 0}`)}\nallow if json.marshal(k60)`,
    "a number that squares": `n0 := 3\n${chain(40, (n, m) => `n${n} := n${m} * n${m}`)}\nallow if n40`,
    "a shift": "allow if bits.lsh(1, 1e12)",
    "a long chain of rules": `c0 := true\n${chain(5000, (n, m) => `c${n} := c${m}`)}\nallow if c5000`,
    "a long chain of rules that read the call": `c0 := input.value\n${chain(5000, (n, m) => `c${n} := [x | x := c${m}][0]`)}\nallow if c5000`,
    "thousands of loops in one body": `allow if {\n${chain(4000, () => "[1][_]")}\n}`,
    "a deep value": `d0 := []\n${chain(6, (n, m) => `d${n} := ${"[".repeat(50)}d${m}${"]".repeat(50)}`)}\nallow if d6`,
    "a replacement that multiplies": `allow if replace(${LONG}, "a", ${LONG})`,
    "a wide format": 'allow if { some _ in numbers.range(1, 1000); sprintf("%999999d", [1]) == "" }',
    "a huge pattern": `allow if regex.match(replace(substring(${LONG}, 0, 2000), "a", "(?:a{1000})"), "a")`,
    "a search that starts over at each match": `allow if regex.find_n("a*b|a", ${LONG}, -1)`,
    "a great many patterns": 'allow if { some n in numbers.range(1, 500000); regex.match($"(?i)[\\\\pL]{n}x", "a") }',
    "patterns that fold the case of all Unicode":
      'allow if { some n in numbers.range(1, 400000); not regex.is_valid($"(?i)[\\\\x\\{100}-\\\\x\\{1e000}]{n}") }',
    "contexts without end": "r := numbers.range(1, 1000)\nallow if { r[_]; r[_]; false with input.value as 1 }",
  };
  for (const [name, rules] of Object.entries(RUNAWAYS)) {
    it(`denies ${name}`, () => expect(decided(rules, { value: 1 })).to.match(/: error: .*(budget|too deeply)/));
  }

  it("cannot be caught by `not` or by `else`", () => {
    expect(decided("huge := numbers.range(1, 1e15) if true else := 1\nallow if not huge")).to.contain("budget");
  });

  it("matches a pattern that makes other engines backtrack", () => {
    expect(decided(`allow if not regex.match("^(a+)+$", $"{${LONG}}!")`)).to.equal("pass");
  });
});

describe("the cost of a Rego decision", () => {
  const list = (length) => Array.from({ length }, (_, index) => `0x${index.toString(16).padStart(40, "0")}`);
  const costs = (rules, length) => {
    const policy = compile(`package p\n${rules}`);
    const { values } = validIntent(policy, { list: list(length) });
    const evaluator = evaluatorOf(policy);
    return [1, 2].map(() => {
      expect(evaluator.decide(values, evaluator.evidence.read({ from: list(50)[49] }, [])).outcome).to.equal("pass");
      return stepsSpent();
    });
  };

  it("is the same for a list of 100 and of 100,000", () => {
    const rules = "allow if input.from in data.params.list";
    expect(costs(rules, 100_000)).to.deep.equal(costs(rules, 100));
  });

  it("is the same whether or not a rule's value was kept, so that a replay agrees", () => {
    const [first, second] = costs(
      "a := {x | some x in data.params.list}\nb := a | a\nallow if { a; input.from in b }",
      1000,
    );
    expect(first).to.equal(second).and.be.above(1000);
  });

  it("does not change, since a recorded decision may have ended at the budget", () => {
    const rules =
      'f(x) := upper(x)\ns contains f(x) if some x in data.params.list\nallow if { count(s) > 1; regex.match("^0x", input.from) }';
    expect(costs(rules, 100)).to.deep.equal([2841, 2841]);
  });

  it("keeps nothing from one intent for another", () => {
    const policy = compile("package p\ncap := data.params.cap\nallow if cap == 1");
    expect([1, 2, 1].map((cap) => evaluate(policy, { intent: { cap }, evidence: {} }).outcome)).to.deep.equal([
      "pass",
      "fail",
      "pass",
    ]);
  });
});
