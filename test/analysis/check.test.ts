import { expect } from "chai";
import { check } from "../../src/analysis/check.js";
import { subjectOf } from "../../src/analysis/problem.js";
import { Solver } from "../../src/analysis/solver.js";
import { compile } from "../../src/index.js";

describe("check", () => {
  const solver = new Solver(60_000);
  after(() => solver.close());
  const FIELDS =
    "call f(uint64 a, uint64 b) evidence { a: uint from call.args.a  b: uint from call.args.b  v: uint from call.value  h: int from now.hour }";
  const kindsOf = async (source, intent) =>
    (await check(solver, subjectOf(compile(source), intent, "check"))).map(({ kind, constraint, field }) =>
      `${kind} ${constraint ?? field ?? ""}`.trim(),
    );

  const CASES = [
    ["a < 5; b < 5", []],
    ["a < 5; a > 7", ["nothing-passes"]],
    ["h >= 24", ["nothing-passes"]],
    ["a < 5; review: a > 7", ["always-review"]],
    ["a >= 0; h <= 23; a < 5", ["always-true 0", "always-true 1"]],
    ["a < 9; a < 5", ["implied 0"]],
    ["a < 5; a <= 4", ["implied 1"]],
    ["a < b; b < v; a < v", ["implied 2"]],
    ["a < 5; review: a < 9", ["implied 1"]],
    ["a < 9; review: a < 5", []],
    ["a + b < 9", []],
    ["a + v < 9", ["overflow 0"]],
    ["a - b < 9", ["overflow 0"]],
    ["b <= a and a - b < 9", []],
    ["a / b < 9", ["division-by-zero 0"]],
    ["b == 0 or a % b < 9", []],
  ];
  for (const [requires, expected] of CASES) {
    it(`finds ${expected.join(" and ") || "nothing"} in \`${requires}\``, async () => {
      const kinds = await kindsOf(`name t ${FIELDS} requires { ${requires.replace(/\b[abvh]\b/g, "evidence.$&")} }`);
      expect(kinds.filter((kind) => !kind.startsWith("unused"))).to.deep.equal(expected);
    });
  }

  it("judges under an intent if it has one", async () => {
    const source = `name t intent { low: uint  high: optional uint } evidence { v: uint from call.value }
      requires { evidence.v >= intent.low; optional: evidence.v <= intent.high; }`;
    expect(await kindsOf(source)).to.deep.equal([]);
    expect(await kindsOf(source, { low: 5, high: 4 })).to.deep.equal(["nothing-passes"]);
    expect(await kindsOf(source, { low: 0 })).to.deep.equal(["always-true 0", "always-skipped 1"]);
  });

  it("warns of evidence with no source and of unused fields, but not of what a total or an oracle uses", async () => {
    const template = `name t intent { feed: string  idle: int }
      evidence { who: address from call.from  ok: bool  n: uint from count(1h by who)  p: uint from oracle.p }
      requires { evidence.ok; evidence.n < 3; }`;
    const files = {
      "t.template": template,
      "policy.js": "",
      "bundle.json": '{"oracle":{"args":{"feed":"intent.feed"}}}',
    };
    expect(await kindsOf(files)).to.deep.equal(["unused intent.idle", "no-source evidence.ok", "unused evidence.p"]);
  });
});
