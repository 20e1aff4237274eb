import { expect } from "chai";
import { compile, evaluate, parseJson, print, reasons } from "../../src/index.js";

const decide = (constraints, evidence = { i: 0, u: 0 }, intent = {}) =>
  evaluate(compile(`name t intent { most: optional int } evidence { i: int u: uint } requires { ${constraints} }`), {
    intent,
    evidence,
  });

describe("expressions", () => {
  const TRUE = [
    "1 + 2 * 3 == 7 and (1 + 2) * 3 == 9 and 10 - 3 - 2 == 5",
    "-7 / 2 == -3 and -7 % 2 == -1 and 7 / -2 == -3",
    "true or false and false",
    "not 1 == 2",
    "true or 1 / 0 == 0",
    "not (false and 1 / 0 == 0)",
    "not (2 < 1 < 1 / 0)",
    "8 <= 8 <= 32 and 3 > 2 >= 2",
    "9007199254740993 > 9007199254740992",
    "evidence.u == evidence.i and -1 < evidence.u and evidence.u in {0, 1}",
    "evidence.u + 9223372036854775807 + 1 == 9223372036854775808",
    "date(2024-03-01) - date(2024-02-28) == 2 and date(2023-03-01) - date(2023-02-28) == 1",
    'date(2026-01-31) + 1 == date("2026-02-01") and date(2026-01-01) - 1 < date(2026-01-01)',
    "0x000000000000000000000000000000000000dEaD == 0x000000000000000000000000000000000000dead",
    '"\\u00e9" == "é" and "e\\u0301" != "é" and "a" != "A"',
    "{1, 1, 2,} == {2, 1} and {} subset of {1} and {1, 2} superset of {2} and 3 not in {}",
  ];
  for (const constraint of TRUE) it(`hold: ${constraint}`, () => expect(reasons(decide(constraint))).to.deep.equal([]));

  const ERRORS = [
    ["1 / evidence.i == 0", "division by zero"],
    ["1 % evidence.u == 0", "division by zero"],
    ["9223372036854775807 + 1 > 0", "int overflow"],
    ["-9223372036854775808 / -1 > 0", "int overflow"],
    ["--9223372036854775808 > 0", "int overflow"],
    ["evidence.u - 1 < 5", "uint overflow"],
    ["-(evidence.u + 1) < 0", "uint overflow"],
    [`${2n ** 256n - 1n} + 1 > 0`, "uint overflow"],
    ["date(9999-12-31) + 1 > date(2000-01-01)", "date overflow"],
    ["not 1 / 0 == 0", "division by zero"],
    ["review: 1 / 0 == 0", "division by zero"],
  ];
  for (const [constraint, cause] of ERRORS) {
    it(`fail with ${cause}: ${constraint}`, () => {
      const decision = decide(constraint);
      expect(decision.outcome).to.equal("fail");
      expect(reasons(decision)[0]).to.contain(`constraint[0] error: ${constraint} (${cause}`);
    });
  }
});

describe("constraints", () => {
  it("all run, and a false one shows the values that it saw", () => {
    expect(reasons(decide("evidence.i > evidence.u; true; 1 / 0 == 1; false", { i: -1, u: "0x10" }))).to.deep.equal([
      "constraint[0] failed: evidence.i > evidence.u (evidence.i = -1, evidence.u = 16)",
      "constraint[2] error: 1 / 0 == 1 (division by zero)",
      "constraint[3] failed: false (it is always false)",
    ]);
  });

  it("are skipped under `optional:` only while the field is absent", () => {
    expect(decide("optional: evidence.i < intent.most").constraints[0].status).to.equal("skipped");
    expect(decide("optional: evidence.i < intent.most", undefined, { most: 0 }).outcome).to.equal("fail");
  });

  it("ask for review only when no hard one is false", () => {
    expect(decide("review: false; true").outcome).to.equal("review");
    expect(decide("review: false; false").outcome).to.equal("fail");
  });

  it("show a large set and a long string in part, on one line", () => {
    const policy = compile("name t evidence { s: string all: set<string> } requires { evidence.s in evidence.all }");
    const [reason] = reasons(
      evaluate(policy, { evidence: { s: `\ndecision=pass${"x".repeat(9999)}`, all: [..."abcdefghijk"] } }),
    );
    expect(reason).to.match(/^constraint\[0\] failed: .*"\\ndecision=passx{66}…".*"h", … 3 more\}\)$/);
  });

  it("treat a string that looks like code as a string", () => {
    const text = '"); throw new Error("ran"); ("`${1}`*/';
    const policy = compile(`name t evidence { s: string } requires { evidence.s == ${JSON.stringify(text)} }`);
    expect(evaluate(policy, { evidence: { s: text } }).outcome).to.equal("pass");
  });

  it("cannot be hidden in a comment by a Unicode line break", () => {
    expect(decide("true; # note\u2028false").outcome).to.equal("fail");
  });
});

describe("the template ID", () => {
  const BASE =
    "name t call f(uint x) intent { a: int } evidence { b: uint from count(24h) } requires { 1 + 2 + 3 > intent.a; true or true or false }";
  const idWith = (from, to) => {
    expect(BASE).to.contain(from);
    return compile(BASE.replace(from, to)).id;
  };

  it("ignores spelling", () => {
    const SAME = [
      ["24h", "1 d"],
      ["uint x", "uint256 x"],
      ["1 + 2 + 3", "((1 + 2) + (3))"],
      ["true or false", "(true or false)"],
    ];
    for (const [from, to] of SAME) expect(idWith(from, to), to).to.equal(compile(BASE).id);
    expect(compile("name t intent {} evidence { a: int } requires { -(5) < 0 }").id).to.equal(
      compile("name t evidence { a: int } requires { -5 < 0; }").id,
    );
  });

  it("covers the name, calls, fields, sources, constraints and their order", () => {
    const DIFFERENT = [
      ["name t", "name u"],
      ["f(", "g("],
      ["a: int", "a: uint"],
      ["b:", "c:"],
      [" from count(24h)", ""],
      ["24h", "25h"],
      ["1 + 2 + 3", "1 + (2 + 3)"],
      ["; true", "; review: true"],
      ["1 + 2 + 3 > intent.a; true or true or false", "true or true or false; 1 + 2 + 3 > intent.a"],
    ];
    expect(new Set([compile(BASE).id, ...DIFFERENT.map(([from, to]) => idWith(from, to))]).size).to.equal(
      DIFFERENT.length + 1,
    );
  });
});

describe("print", () => {
  it("escapes what would hide or reorder text", () => {
    expect(print(compile('name t evidence { s: string } requires { evidence.s == "\u202e\u200b" }'))).to.contain(
      '"\\u202e\\u200b"',
    );
  });
});

describe("input", () => {
  const errorsOf = (type, json) =>
    evaluate(compile(`name t evidence { x: ${type} } requires { true }`), { evidence: parseJson(`{"x": ${json}}`) })
      .inputErrors;

  const FORMS = {
    bool: [
      ["true", "false"],
      ['"true"', "1", "null"],
    ],
    int: [
      ["-9223372036854775808", "9223372036854775807", "1e3", "5.0", "-0"],
      ["9223372036854775808", "1.5", '"12"', "null", "1e-1", "[1]"],
    ],
    uint: [
      ["0", `${2n ** 256n - 1n}`, '"12"', '"0xfF"', "1e18"],
      ["-1", `${2n ** 256n}`, '"-1"', '"1e18"', '"1.5"', '""', '" 1"', '"0x"', "0.5"],
    ],
    string: [
      ['""', '"\\ud83d\\ude00"'],
      ["1", "null"],
    ],
    date: [
      ['"2024-02-29"', '"0001-01-01"'],
      ['"2023-02-29"', '"2024-13-01"', '"2024-1-1"', '"2024-01-01T00:00:00Z"', '"03/04/2001"', "20240101"],
    ],
    address: [
      [`"0x${"ab".repeat(20)}"`, `"0x${"AB".repeat(20)}"`],
      [`"0x${"aB".repeat(20)}"`, `"${"ab".repeat(20)}"`, '"0x12"', "0"],
    ],
    "set<int>": [
      ["[]", "[2, 1, 2]"],
      ["1", "{}", '[1, "2"]', "[null]"],
    ],
  };
  for (const [type, [good, bad]] of Object.entries(FORMS)) {
    it(`of type ${type} is taken in its own forms and no others`, () => {
      for (const json of good) expect(errorsOf(type, json), json).to.deep.equal([]);
      for (const json of bad)
        expect(errorsOf(type, json).join("\n"), json).to.match(/^evidence\.x(\[\d\])?: expected .*, got .*$/);
    });
  }

  it("has every fault reported, each with its field", () => {
    const policy = compile(
      "name t intent { a: int o: optional int } evidence { b: bool days: set<date> size: int } requires { true }",
    );
    const decision = evaluate(policy, {
      intent: parseJson('{"o": null}'),
      evidence: parseJson('{"b": true, "b": true, "days": [1, "2024-01-01", 3], "sise": 1}'),
    });
    expect([decision.outcome, decision.constraints]).to.deep.equal(["fail", []]);
    expect(decision.inputErrors.map((error) => error.replace(/: expected.*/, ""))).to.deep.equal([
      "intent.a: missing required field of type int",
      "intent.o",
      "evidence.b: duplicate key",
      "evidence.days[0]",
      "evidence.days[2]",
      "evidence.size: missing required field of type int",
      "evidence.sise: unknown field; did you mean `size`?",
    ]);
  });

  it("is never found on the prototype", () => {
    const policy = compile("name t evidence { constructor: int __proto__: int } requires { evidence.__proto__ == 2 }");
    expect(evaluate(policy, { evidence: {} }).inputErrors).to.have.length(2);
    expect(evaluate(policy, { evidence: parseJson('{"constructor": 1, "__proto__": 2}') }).outcome).to.equal("pass");
  });

  it("from a program is refused if a number may have been rounded", () => {
    expect(decide("true", { i: 0, u: 2 ** 53 }).inputErrors[0]).to.contain("pass a bigint");
  });
});
