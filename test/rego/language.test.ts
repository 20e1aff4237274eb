import { expect } from "chai";
import { CompileError } from "../../src/index.js";
import { ask } from "../support/rego.js";

const p = (rules, more = {}) => ask("data.t.p", { rules, ...more });

describe("Rego's rules and expressions", () => {
  const CASES = [
    ["a default stands when no definition holds", "default p := 1\np := 2 if false", "1"],
    ["`else` takes the first branch that holds", "p := 1 if false else := 2 if true else := 3", "2"],
    ["`contains` joins its definitions", "p contains 2\np contains x if some x in [1, 2]", "{1, 2}"],
    ["a set with no member is empty, not undefined", "p contains 1 if false", "set()"],
    [
      "a head with variables builds nested objects",
      'p[k].n contains v if some k, v in {"a": 1}\np.b := 2',
      '{"a": {"n": {1}}, "b": 2}',
    ],
    [
      "a rule may read a sibling under a head with variables",
      "p[k] := 1 if some k in [1]\np.n := p[1] + 1",
      '{1: 1, "n": 2}',
    ],
    [
      "functions match their arguments",
      "f([x, x]) := x\nf({`k`: x}) := x\ndefault f(_) := 0\np := [f([1, 1]), f([1, 2]), f({`k`: 3})]",
      "[1, 0, 3]",
    ],
    ["a call may take its result as a last argument", "p := x if plus(1, 2, x)", "3"],
    ["expressions are put in an order that binds each variable", "p := z if { z = y + 1; y = x * 2; x = 3 }", "7"],
    ["unification binds both sides", 'p := [x, y] if [x, {"a": 2}] = [1, {"a": y}]', "[1, 2]"],
    ["a comprehension waits for what it reads", "p := xs if { xs = [y | y := x + 1]; x = 1 }", "[2]"],
    ["a comprehension's variables are its own", "p := [xs, x] if { xs := [x | some x in [1]]; x := 2 }", "[[1], 2]"],
    ["a pattern as a key searches a set", "s := {[1, `a`], [2, `b`]}\np := x if s[[2, x]]", '"b"'],
    ["`every` holds on an empty collection", "p if every x in [] { x > 0 }", "true"],
    ["`every` fails on what is not a collection", "p if every x in 1 { x }", "undefined"],
    ["`in` takes a key", "p := [(1, `b` in [`a`, `b`]), 1 in {`k`: 1}, 1 in 1]", "[true, true, false]"],
    ["`not` holds on an undefined reference", "p if { not input.x; not input.x == 1 }", "true"],
    ["`not` fails on an undefined operand", "p if not input.x in [1]", "undefined"],
    [
      "`with` ends with its expression",
      "q := input.x\np := [a, b] if { a := q with input.x as 1; b := q with input as {`x`: 2}; not q }",
      "[1, 2]",
    ],
    ["`with` replaces a rule", "q := 1\np := x if x := q + 1 with q as 5", "6"],
    [
      "a mock can call the function that it replaces",
      "g(x) := count(x) + 1\np := x if x := count([0]) with count as g",
      "2",
    ],
    [
      "interpolation shows values and undefined",
      'p := $"{1 + 1} {[`a`]} {input.x} \\{"',
      '"2 [\\"a\\"] <undefined> {"',
    ],
    ["`[a | b, c]` starts with a union", "a := {1}\np := [a | a, 2]", "[{1}, 2]"],
    ["a keyword may be a key", "else.if := 1\np := else.if", "1"],
    ["walk gives each path", "p := [path | walk({`a`: [0]}, [path, _])]", '[[], ["a"], ["a", 0]]'],
    ["1 and 1.0 are one value", "p := {1, 1.0, 10e-1}", "{1}"],
    [
      "integers are exact",
      "p := [18446744073709551617 + 1, 9007199254740991 + 2, 4294967296 * 4294967297]",
      "[18446744073709551618, 9007199254740993, 18446744078004518912]",
    ],
    [
      "decimals are exact",
      "p := [0.1 + 0.2 == 0.3, 1 / 8, 2 / 3]",
      "[true, 0.125, 0.6666666666666666666666666666666667]",
    ],
    ["types have OPA's order", "p := sort([{1}, {}, [], ``, 0, false, null])", '[null, false, 0, "", [], {}, {1}]'],
    [
      "two values for one rule conflict",
      "p := 1\np := 2",
      "eval_conflict_error: complete rules must not produce multiple outputs",
    ],
    [
      "two values for one key conflict",
      "p[k] := v if { some v in [1, 2]; k := 0 }",
      "eval_conflict_error: object keys must be unique",
    ],
    [
      "two results of a function conflict",
      "f(_) := 1\nf(_) := 2\np := f(0)",
      "eval_conflict_error: functions must not produce multiple outputs for same inputs",
    ],
    ["a definition that could only repeat the value does not run", "p if true\np if 1 / 0", "true"],
  ];
  for (const [name, rules, value] of CASES) it(name, () => expect(p(rules)).to.equal(value));

  it("makes a built-in's error undefined unless it is strict", () => {
    expect(p("p if not to_number(`x`)", { strict: false })).to.equal("true");
    expect(p("p if not to_number(`x`)")).to.equal("eval_builtin_error: to_number: invalid syntax");
  });

  it("merges stored data with rules, and evaluates only the rules that a path needs", () => {
    const modules = [
      "package a.one\nok := 1\nbad := 1 / 0",
      "package a.two\nimport data.a.one as first\nok := first.ok + 1",
    ];
    expect(p("p[k] := data.a[k].ok", { modules, data: { a: { three: { ok: 3 } } } })).to.equal(
      '{"one": 1, "three": 3, "two": 2}',
    );
  });

  it("finds a stored string key by a number", () => {
    expect(p("p := data.caps[1]", { data: { caps: { 1: 5 } } })).to.equal("5");
  });

  it("keeps a false result only for a lone expression that does not loop", () => {
    expect([ask("1 == 2"), ask("1 == 2; true"), ask("[true, false][_]")]).to.deep.equal(["false", "undefined", "true"]);
  });
});

describe("Rego that does not compile", () => {
  const CASES = [
    ["p if x > 1", "x", "var x is unsafe"],
    ["p if not input.xs[_]", "_", "var _ is unsafe"],
    ["p := y if true", "y", "var y is unsafe"],
    ["p if inptu.x", "inptu", "did you mean `input`?"],
    ["p if { x := 1; x := 2 }", "x", "var x assigned above"],
    ["p if { x > 0; x := 2 }", "x", "var x referenced above"],
    ["p if { some x; true }", "x", "declared var x unused"],
    ["p if { input := 1 }", "input", "cannot be named"],
    ["p if { input.x := 1 }", "input.x", "only variables can be assigned"],
    ["p if q\nq if p", "p", "data.t.p -> data.t.q -> data.t.p"],
    ["p := count(data.t)", "data.t", "is recursive"],
    ["f(x) := f(x)", "f(x)", "is recursive"],
    ["p := 1\np contains 1", "p", "conflicting rules"],
    ["p := 1\np.q := 1", "p", "conflicts with data.t.p.q"],
    ["default p := 1\ndefault p := 2", "p", "multiple default rules"],
    ["default p := input.x", "input.x", "a default has a constant value"],
    ["p := cont([])", "cont([])", "did you mean `count`?"],
    ["p := count([], 1, 2)", "count([], 1, 2)", "takes 1 argument, and got 3"],
    ["f(_) := 1\np := f", "f", "used but not called"],
    ["p := http.send({})", "http.send({})", "nobody could replay"],
    ["p := rand.intn(`a`, 2)", "rand.intn(`a`, 2)", "nobody could replay"],
    ["q := {}\np if true with q.x as 1", "q.x", "a part of a rule's value"],
    ["p { true }", "{", "write `if` before the body; this is the syntax of Rego v0"],
    ["deny[msg] { msg := 1 }", "{", "write `deny contains … if`"],
    ["p := any([true])", "any([true])", "Rego v1 removed"],
    ["p if a && b", "&", "a line of its own"],
    ["p := 0xabc", "0x", "in quotes"],
    ['p := "open', '"', "not closed"],
    ["p if { true true }", "true", "expected `;`, a new line or `}`"],
    ["p if {}", "}", "a body cannot be empty"],
    ["p := 1 # a\u2028q := 2", "\u2028", "looks like a line break"],
    ["import foo.bar", "foo.bar", "starts with `data` or `input`"],
  ];
  for (const [rules, underlined, message] of CASES) {
    it(`refuses ${JSON.stringify(rules)}`, () => {
      const error = (() => {
        try {
          return p(rules);
        } catch (thrown) {
          return thrown;
        }
      })();
      expect(error).to.be.instanceOf(CompileError);
      expect(error.message)
        .to.contain(message)
        .and.match(/^m0\.rego:\d+:\d+: .*\n.*\n +\| +\^/);
      expect(`package t\n${rules}`.slice(error.span.start, error.span.end)).to.equal(underlined);
    });
  }
});
