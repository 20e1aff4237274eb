import { expect } from "chai";
import { compile, CompileError, evaluate, load, print } from "../../src/index.js";

const FIELDS =
  "intent { cap: uint above: optional uint } evidence { amount: uint who: address day: date text: string flag: bool }";
const requiring = (constraint) => `name t ${FIELDS} requires { ${constraint} }`;
const declaring = (fields, calls = "") => `name t ${calls} evidence { ${fields} } requires { true }`;

function errorOf(source) {
  try {
    compile(source, { file: "t.template" });
  } catch (error) {
    if (error instanceof CompileError) return error;
    throw error;
  }
  return expect.fail("it compiled");
}

/** The source, the text that is underlined, a part of the reason, and a part of the hint. */
const CASES = [
  ["", "", "expected `name`", "starts with its name"],
  ["evidence { a: int }", "evidence", "expected `name`"],
  ["name evidence { a: int }", "evidence", "name is missing"],
  ["name t requires { true }", "", "`evidence` block is missing"],
  ["name t evidence { a: int }", "", "`requires` block is missing"],
  ["name t evidence { } requires { true }", "evidence", "is empty"],
  ["name t evidence { a: int } requires { }", "requires", "is empty"],
  ["name t intent {} intent {}", "intent", "is repeated"],
  ["name t evidence { a: int } require { true }", "require", "expected `call`", "`requires`"],
  ["name t evidence { a: int } requires { true", "requires {", "not closed"],
  [declaring("a: int a: uint"), "a", "declared twice"],
  [declaring("a: optional int"), "optional", "only intent fields"],
  [declaring("a: uint256"), "uint256", "unknown type", "`uint`"],
  [declaring("a: boolean"), "boolean", "unknown type", "`bool`"],
  [declaring("a: set<bool>"), "bool", "cannot hold a bool"],
  ["name t intent { a: int from now.hour } evidence { b: int } requires { true }", "now.hour", "only evidence fields"],
  [declaring("a: address from call.sender"), "sender", "has no `sender`"],
  [declaring("a: int from now.huor"), "huor", "has no", "`hour`"],
  [declaring("a: int from clock.hour"), "clock", "unknown source"],
  [declaring("a: string from call.from"), "call.from", "gives address", "`address`"],
  [declaring("a: uint from call.args.x"), "call.args.x", "needs a `call` line"],
  [declaring("a: uint from call.args.amont", "call f(uint amount)"), "call.args.amont", "no argument", "`amount`"],
  [
    declaring("a: uint from call.args.x", "call f(uint x) call g()"),
    "call.args.x",
    "`g()` has no argument",
    "every `call` line",
  ],
  [declaring("a: uint from call.args.x", "call f(uint x) call g(uint8 x)"), "call.args.x", "uint256 in one"],
  [declaring("a: uint from call.args.x", "call f((uint y) x)"), "call.args.x", "no field type"],
  [declaring("a: int", "call f(uint a) call f(uint256 b)"), "f", "declared twice"],
  [
    declaring("a: int", "call burn(uint256) call collate_propagate_storage(bytes16)"),
    "collate_propagate_storage",
    "same selector",
  ],
  [declaring("a: int", "call f(IERC20 token)"), "IERC20", "not an ABI type", "`address`"],
  [declaring("a: int", "call f(uint7 x)"), "uint7", "not an ABI type"],
  [declaring("a: int", "call f(uint x, bool x)"), "x", "two parameters"],
  [declaring("a: int b: uint from total(a, 1h)"), "a", "adds up a uint"],
  [declaring("b: uint from total(b, 1h)"), "b", "itself usage"],
  [declaring("b: uint from count(1h by nobody)"), "nobody", "unknown evidence field"],
  [declaring("b: uint from count(1w)"), "w", "expected a unit"],
  [declaring("b: uint from count(0s)"), "count(0s)", "a window is from 1s"],
  [requiring("evidence.amont <= 1"), "amont", "unknown evidence field", "`amount`"],
  [requiring("evidence.cap <= 1"), "cap", "unknown evidence field", "`intent.cap`"],
  [requiring("amount <= 1"), "amount", "expected a value", "`evidence.amount`"],
  [requiring("call.value == 0"), "call", "expected a value", "from call."],
  [requiring("true && true"), "&&", "unexpected", "`and`"],
  [requiring("true || true"), "||", "unexpected", "`or`"],
  [requiring("!true"), "!", "unexpected", "`not`"],
  [requiring("evidence.amount = 1"), "=", "unexpected", "`==`"],
  [requiring("evidence.text == “a”"), "“", "unexpected", "straight quotes"],
  [requiring("evidence.text == 'a'"), "'", "unexpected", "double quotes"],
  [requiring("true // why"), "//", "unexpected", "`#`"],
  [requiring('evidence.text == "a'), '"', "not closed"],
  [requiring('evidence.text == "\\x"'), "\\x", "unknown escape"],
  [requiring('evidence.text == "\\ud800"'), '"\\ud800"', "surrogate"],
  [requiring("evidence.amount in [1]"), "[", "expected a value", "braces"],
  [requiring("evidence.amount < 1.5"), "1.", "no fraction"],
  [requiring("evidence.amount < 1e999999999"), "1e999999999", "no fraction or exponent"],
  [requiring("evidence.amount < 010"), "010", "cannot start with 0"],
  [requiring(`evidence.amount < ${2n ** 256n}`), `${2n ** 256n}`, "above the largest uint"],
  [requiring("evidence.amount > -9223372036854775809"), "-9223372036854775809", "below the smallest int"],
  [requiring("evidence.day < 2026-01-31"), "2026-01-31", "not a date", "date(2026-01-31)"],
  [requiring("evidence.day < date(2026-02-29)"), "2026-02-29", "not a real date"],
  [requiring('evidence.day < "2026-01-31"'), "<", "date < string", "date(2026-01-31)"],
  [requiring("evidence.who == 0x12"), "0x12", "not an address"],
  [
    requiring("evidence.who == 0x000000000000000000000000000000000000DeaD"),
    "0x000000000000000000000000000000000000DeaD",
    "checksum",
  ],
  [requiring('evidence.text < "a"'), "<", "string < string", "only numbers and dates"],
  [requiring("evidence.day + evidence.amount > evidence.day"), "+", "date + uint"],
  [requiring("1 < evidence.amount > 2"), ">", "cannot follow `<`"],
  [requiring("1 == 1 == 1"), "==", "cannot follow"],
  [requiring("evidence.amount + 1"), "evidence.amount + 1", "expected a condition"],
  [requiring("evidence.amount in {1, intent.cap}"), "intent.cap", "only literals"],
  [requiring('evidence.amount in {1, "a"}'), '"a"', "the first is int"],
  [requiring("{} == {}"), "{}", "not known"],
  [requiring("evidence.amount <= intent.above"), "intent.above", "is optional", "`optional:`"],
  [requiring("optional: evidence.flag"), "optional:", "no optional field"],
  [requiring("evidence.flag evidence.flag"), "evidence", "expected an operator or `;`"],
];

describe("compile errors", () => {
  for (const [source, underlined, reason, hint] of CASES) {
    it(`say ${JSON.stringify(reason)} at ${JSON.stringify(underlined)}`, () => {
      const error = errorOf(source);
      expect(source.slice(error.span.start, error.span.end)).to.equal(underlined);
      expect(error.reason).to.contain(reason);
      if (hint !== undefined) expect(error.hint).to.contain(hint);
    });
  }

  for (const ending of ["\n", "\r\n", "\r"]) {
    it(`show the place, the line, a caret and the hint with ${JSON.stringify(ending)} line endings`, () => {
      const source = ["name t # note", "evidence { text: string }", "requires {", '\t"😀" == evidence.txet;', "}"].join(
        ending,
      );
      expect(errorOf(source).message.split("\n")).to.deep.equal([
        "t.template:4:18: unknown evidence field `txet`",
        ' 4 |   "😀" == evidence.txet;',
        "   |                   ^^^^",
        "hint: did you mean `text`?",
      ]);
    });
  }

  it("show only a part of a very long line", () => {
    expect(
      errorOf(requiring(`${"true and ".repeat(10_000)} nope ${" or true".repeat(10_000)}`)).message.length,
    ).to.be.below(600);
  });
});

describe("the limits of source", () => {
  const nested = (open, depth, inner, close = "") => requiring(open.repeat(depth) + inner + close.repeat(depth));

  for (const [open, inner, close] of [
    ["(", "true", ")"],
    ["not ", "true"],
    ["-", "intent.cap > 0"],
    ["false or true and 1 + 2 * 3 < 4 and (", "false or true", ")"],
  ]) {
    it(`allow \`${open}\` 128 deep and no deeper`, () => {
      const policy = compile(nested(open, 128, inner, close));
      expect(compile(print(load(policy.bytecode))).id).to.equal(policy.id);
      for (const depth of [129, 20_000])
        expect(errorOf(nested(open, depth, inner, close)).reason).to.contain("limit of 128");
    });
  }

  it("refuse deep sets and tuples", () => {
    expect(errorOf(requiring(`1 in ${"{".repeat(50_000)}`)).reason).to.contain("limit of 128");
    expect(errorOf(declaring("a: int", `call f${"(".repeat(50_000)}`)).reason).to.contain("limit of 128");
    expect(errorOf(declaring("a: int", `call f(uint${"[]".repeat(129)})`)).reason).to.contain("limit of 128");
  });

  it("do not count a long chain as nesting", () => {
    const source = `name t evidence { a: int } requires { evidence.a${" + 1".repeat(50_000)} == 50_000; false${" or false".repeat(50_000)} or true }`;
    expect(evaluate(load(compile(source).bytecode), { evidence: { a: 0 } }).outcome).to.equal("pass");
  });

  it("allow 1 MiB and no more", () => {
    const source = declaring("a: int").padEnd(2 ** 20);
    expect(compile(source).name).to.equal("t");
    expect(() => compile(`${source} `)).to.throw("limit of 1 MiB");
  });

  it("refuse a number of more than 1,000 digits", () => {
    expect(errorOf(requiring(`1 < ${"9".repeat(500_000)}`)).reason).to.contain("limit of 1000 digits");
  });
});
