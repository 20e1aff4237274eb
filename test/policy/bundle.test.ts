import { readdirSync, readFileSync } from "node:fs";
import { expect } from "chai";
import fc from "fast-check";
import { Interface } from "ethers";
import {
  attest,
  compile,
  CompileError,
  encodeIntent,
  evaluate,
  load,
  PolicyEngineError,
  print,
  verify,
} from "../../src/index.js";
import { attesterOf } from "../../src/attestation/signer.js";
import { decided } from "../support/rego.js";

const folder = (name) =>
  Object.fromEntries(readdirSync(`examples/${name}`).map((file) => [file, readFileSync(`examples/${name}/${file}`)]));
const bundle = (rules, files = {}) => ({
  "policy.rego": `package p\n${rules}`,
  ...Object.fromEntries(
    Object.entries(files).map(([name, json]) => [
      name,
      typeof json === "string" || json instanceof Uint8Array ? json : JSON.stringify(json),
    ]),
  ),
});
const MIXED = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
const [LOWER, UPPER] = [MIXED.toLowerCase(), MIXED.toUpperCase()];
const MAX = 2n ** 256n - 1n;

describe("a Rego bundle's template ID", () => {
  const idOf = (...args) => compile(bundle(...args)).id;
  const RULES = "default allow := false\nallow if { input.value <= 5; input.chain_id == 1 }";

  it("is pinned for a module with every form of the language", () => {
    const policy = compile(readFileSync("test/fixtures/everything.rego", "utf8"));
    expect(print(policy)).to.equal(readFileSync("test/fixtures/everything.printed.rego", "utf8"));
    expect([policy.id, compile(folder("spend_limit")).id]).to.deep.equal([
      "G9ZsyWDuhVcueazjpWE9PhscjSsCzw9Sw4KGEJWLxKW6",
      "Hy7tr47DcfgNgnJ2HBT8pTgr1i7ktrAKgvxevkwHpY5H",
    ]);
  });

  it("leaves out comments, layout, tests and metadata", () => {
    const same = [
      idOf(
        `# a note\r\nimport rego.v1\r\n\r\ndefault allow = false\r\nallow if {\r\n\t(input["value"]) <= 5.0 # five\r\n\r\n\tinput.chain_id==1\r\n}`,
      ),
      idOf(`${RULES}\ntest_it if allow`, {
        "policy_test.rego": "package p\nbroken {",
        "more.rego": "package q\ntest_x if true",
      }),
      idOf(RULES, {
        "policy_metadata.json": { name: "x" },
        "README.md": "x",
        "bundle.json": { entrypoint: "data.p.allow" },
      }),
      compile(`package p\n${RULES}`).id,
      compile({ "other.rego": Buffer.from(`\ufeffpackage p\n${RULES}`, "utf16le") }).id,
    ];
    expect(new Set([idOf(RULES), ...same]).size).to.equal(1);
  });

  it("covers the modules, the entrypoint, the ABI, the schemas, the options and the oracle", () => {
    const rules = "allow if data.params.x\nother := true";
    const script = { "policy.js": "export function run() {}" };
    const variants = [
      {},
      { "lib.rego": "package lib\nx := 1" },
      { "bundle.json": { entrypoint: "p.other" } },
      { "bundle.json": { numbersAsStrings: true } },
      { "abi.json": ["function f()"] },
      { "params_schema.json": { type: "object" } },
      script,
      { "policy.js": "export function run() { }" },
      { "policy.wasm": Uint8Array.of(0, 0x61, 0x73, 0x6d, 0x0d, 0, 1, 0) },
      { ...script, "wasm_args_schema.json": {} },
      { ...script, "secrets_schema.json": {} },
      { ...script, "bundle.json": { oracle: { args: { who: "call.from" } } } },
      { ...script, "bundle.json": { oracle: { tolerateHttpErrors: true } } },
    ].map((files) => compile(bundle(rules, files)));
    expect(new Set(variants.map(({ id }) => id)).size).to.equal(variants.length);
    for (const { id, bytecode } of variants) expect(compile(print(load(bytecode))).id).to.equal(id);
  });

  it("keeps a rule that only looks like a test", () => {
    expect(decided("test_mode := true\nallow if not data.p.test_mode")).to.contain("failed: not data.p.test_mode");
  });

  it("opens only the bytes that the compiler wrote", () => {
    const { bytecode } = compile({ ...folder("spend_limit"), "policy.js": "" });
    const property = fc.property(fc.nat(bytecode.length - 1), fc.nat(255), (at, byte) => {
      const changed = bytecode.with(at, byte);
      try {
        expect(compile(print(load(changed))).bytecode).to.deep.equal(changed);
      } catch (error) {
        if (!(error instanceof PolicyEngineError && error.message.startsWith("invalid bytecode"))) throw error;
      }
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });
});

describe("a bundle that does not compile", () => {
  const CASES = [
    [{}, "has neither"],
    [bundle("allow := true", { "a.template": "name a" }), "has more"],
    [bundle("ok := true"), "--entrypoint or in bundle.json: p.ok"],
    [bundle("allow := true", { "q.rego": "package q\nallow := true" }), "several packages"],
    [bundle("allow := true", { "bundle.json": { entrypoint: "p.alow" } }), "did you mean `p.allow`?"],
    [bundle("allow := true", { "bundle.json": { entryPoint: "p.allow" } }), "bundle.json"],
    [bundle("allow if not data.blocked[input.from]"), "data.blocked would always be undefined"],
    [bundle("allow := true", { "x.rego": "package params\ncap := 1" }), "cannot be named `params`"],
    [
      bundle("allow := true", { "abi.json": [{ type: "function", name: "f", inputs: [{ type: "uint7" }] }] }),
      "abi.json: abi[0]: `uint7` is not an ABI type",
    ],
    [
      bundle("allow := true", { "abi.json": ["burn(uint256)", "collate_propagate_storage(bytes16)"] }),
      "the same selector",
    ],
    [bundle("allow := true", { "params_schema.json": "{" }), "params_schema.json: expected"],
    [bundle("allow := true", { "params_schema.json": { unevaluatedProperties: false } }), "not supported"],
    [bundle("allow := true", { "params_schema.json": { $ref: "https://example.com/a" } }), "within this file"],
    [
      bundle("allow := true", { "params_schema.json": { properties: { a: { type: "int" } } } }),
      "schema.properties.a.type",
    ],

    [bundle("allow := true", { "policy.js": "", "bundle.json": { oracle: { args: { a: "from" } } } }), "oracle.args.a"],
  ];
  for (const [files, cause] of CASES)
    it(`says ${cause}`, () => expect(() => compile(files)).to.throw(PolicyEngineError, cause));

  it("refuses to compare the value or the chain with a literal of the other type, and names the option", () => {
    const wrong = [
      'input.value != "0"',
      '"1" = input.chain_id',
      'not input.chain_id in {"1"}',
      'v := input.value; v < "5"',
      "chain == main",
    ];
    for (const test of wrong) {
      const rules = `chain := input.chain_id\nmain := "1"\nallow if { ${test} }`;
      expect(() => compile(bundle(rules)), test).to.throw(CompileError, '"numbersAsStrings": true');
    }
    const strings = { "bundle.json": { numbersAsStrings: true } };
    expect(() => compile(bundle("allow if input.value > 0", strings))).to.throw(
      CompileError,
      '"numbersAsStrings": false',
    );
    expect(decided(bundle('allow if input.chain_id == "1"', strings), { chain_id: 1 })).to.equal("pass");
  });

  it("warns of a field that no call has, and of a `deny` that stops nothing", () => {
    const warnings = [];
    compile("package p\nallow if input.vaule\ndeny contains 1", { onWarning: (line) => warnings.push(line) });
    expect(warnings.join("\n")).to.match(
      /^policy.rego:3: warning: .*stops nothing\npolicy.rego:2: warning: .*did you mean `value`\?$/,
    );
  });
});

describe("Rego that would fail open", () => {
  const denying = (test, files) =>
    bundle(`allow if count(deny) == 0\nblocked := true\ndeny contains "no" if ${test}`, files);

  const REFUSED = [
    ["input.decoded_function_arguments[1] == 250", "never a number"],
    ['input.function == "transfer"', "input.function.name"],
    ['input.function_signature in {"0xa9059cbb"}', "not a selector"],
    ['input.decoded_function_signature == "transfer(address,uint256)"', "starts with `function `"],
    ['startswith(input.data, "0xA9059CBB")', "in lower case"],
    ["data.p.blokced", "did you mean `blocked`?"],
    ["input.from in data.confidential.blacklist", "newton.confidential"],
  ];
  for (const [test, cause] of REFUSED)
    it(`does not compile: ${test}`, () => expect(() => compile(denying(test))).to.throw(CompileError, cause));

  const WARNED = [
    ["input.function.nmae", {}, "did you mean `name`?"],
    ["input.decoded_function_arguments.amount", {}, "by their positions"],
    ["input.decoded_function_arguments[1]", { "abi.json": ["f(bool)"] }, "position 1"],
    ["data.params.cpa", { "params_schema.json": { properties: { cap: {} } } }, "did you mean `cap`?"],
    ["true", { "params_schema.json": { requried: [], description: "" } }, "did you mean `required`?"],
    ["true", { "params-schema.json": {} }, "did you mean params_schema.json?"],
    ["true", { "policy.wasm": "text" }, "policy.wasm: warning: it is not WebAssembly"],
    ["true", { "more.REGO": "" }, "more.REGO: warning: it is left out"],
    ["true", { "data.json": {} }, "no data files"],
    ["true", { "more.rego": "package pp\ndeny contains 1" }, "does not read data.pp.deny"],
  ];
  for (const [test, files, cause] of WARNED) {
    it(`gets a warning: ${cause}`, () => {
      const warnings = [];
      compile(denying(test, files), { onWarning: (line) => warnings.push(line) });
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.contain(cause);
    });
  }

  it("denies where a number meets the string that spells it, and only there", () => {
    for (const test of [
      "input.chain_id in data.params.b",
      "input.chain_id == data.params.b[0]",
      "not data.params.b[0] != input.chain_id",
    ]) {
      expect(decided(denying(test), { chain_id: 1 }, { b: ["1"] }), test).to.contain("the string that spells it");
      expect(decided(denying(test), { chain_id: 2 }, { b: ["1"] }), test).to.equal("pass");
    }
    expect(decided(denying("data.params.n in [1]"), {}, { n: "1" })).to.contain("the string that spells it");
  });

  it("denies `in` on what is not a collection", () => {
    expect(decided(denying("input.from in data.params.b"), { from: LOWER }, { b: LOWER })).to.contain("but got string");
  });

  it("denies when there is no identity record, however it is read", () => {
    expect(decided(denying('data.identity.status != "approved"'))).to.contain("the caller has no identity record");
  });
});

describe("a Rego decision", () => {
  const CAP = "allow if input.value <= data.params.cap";

  it("denies a cap given as a string", () => {
    expect(decided(CAP, { value: 5000 }, { cap: "100" })).to.equal(
      "policy.rego:2: error: input.value <= data.params.cap (lte: cannot order values of different types, number and string)",
    );
    const strings = bundle(CAP, { "bundle.json": { numbersAsStrings: true } });
    expect(decided(strings, { value: 1000 }, { cap: "200" })).to.contain("cannot order two numeric strings");
  });

  it("guards every way of ordering", () => {
    const tests = [
      'max([1, "2"])',
      'min({"9", "10"})',
      "sort([null, 1])",
      '[1] < ["1"]',
      '"0x9" > "0x10"',
      'not 1 > "1"',
    ];
    for (const test of tests) expect(decided(`allow if ${test}`), test).to.contain("cannot order");
    expect(decided(`allow if { "2024-01-01" < "2024-02-01"; sort(["${MIXED}", "0x${"0".repeat(40)}"]) }`)).to.equal(
      "pass",
    );
  });

  it("denies a blocked address in any letter case, wherever it is written", () => {
    for (const spelling of [MIXED, UPPER]) {
      const cases = [
        [`input.from == "${spelling}"`, {}, {}],
        ["input.from in data.params.list", {}, { list: [spelling] }],
        ["data.params.by[input.from]", {}, { by: { [spelling]: true } }],
        ["input.from == data.wasm.who", { oracle: { who: spelling } }, {}],
        ['input.from in split(data.params.text, ",")', {}, { text: `a,${spelling}` }],
        ['input.from == $"0x{data.params.digits}"', {}, { digits: spelling.slice(2) }],
        ["input.from == json.unmarshal(data.params.text).who", {}, { text: JSON.stringify({ who: spelling }) }],
        [`upper(input.from) == "${LOWER}"`, {}, {}],
      ];
      for (const [test, evidence, intent] of cases) {
        const rules = `deny contains "blocked" if ${test}\nallow if count(deny) == 0`;
        expect(decided(rules, { from: spelling, ...evidence }, intent), test).to.equal("blocked");
        expect(decided(rules, { from: `0x${"1".repeat(40)}`, ...evidence }, intent), test).to.equal("pass");
      }
    }
    expect(decided("allow := true", {}, { by: { [MIXED]: 1, [LOWER]: 2 } })).to.contain(
      "intent.by: two of its keys are one address",
    );
  });

  it("denies a built-in's error under `not`", () => {
    expect(
      decided("risky if to_number(data.data.score) > 5\nallow if not risky", { oracle: { score: "high" } }),
    ).to.equal("policy.rego:2: error: to_number(data.data.score) (to_number: invalid syntax)");
  });

  it("tells 2^256-1 from a cap one lower", () => {
    expect(decided(CAP, { value: MAX }, `{"cap": ${MAX - 1n}}`)).to.equal(
      `policy.rego:2: failed: input.value <= data.params.cap (input.value = ${MAX}, data.params.cap = ${MAX - 1n})`,
    );
    expect(decided(CAP, { value: MAX - 1n }, { cap: MAX - 1n })).to.equal("pass");
  });

  it("finds a chain's entry by its number, however the object is reached", () => {
    const rules =
      "caps := data.params.caps\nallow if { caps[input.chain_id] == 1; object.get(caps, input.chain_id, 0) == 1 }";
    expect(decided(rules, { chain_id: 10 }, { caps: { 10: 1 } })).to.equal("pass");
  });

  it("passes only on true", () => {
    for (const value of ['"true"', "1", "{true}", "false"])
      expect(decided(`allow := ${value}`)).to.contain("only true passes");
    expect(decided("default allow := false")).to.equal("p.allow is not true");
  });

  it("denies when the oracle's output is missing, though nothing in it would be true", () => {
    expect(decided("allow if not data.data.sanctioned")).to.contain("evidence.oracle: missing");
    expect(decided("allow if not data.data.sanctioned", { sanctioned: true })).to.contain(
      "evidence.sanctioned: unknown field",
    );
  });

  it("names where each definition stopped, and the rule that one stopped at", () => {
    const rules =
      "allow if admin\n\nallow if {\n  some cap in data.params.caps\n  cap > 1\n  input.value < cap\n}\nadmin if input.chain_id == 7";
    expect(decided(rules, { value: 9, chain_id: 1 }, { caps: [0, 5, 1] }).split("\n")).to.deep.equal([
      "policy.rego:2: failed: admin (admin = undefined)",
      "policy.rego:9: failed: input.chain_id == 7 (input.chain_id = 1)",
      "policy.rego:7: failed: input.value < cap (input.value = 9, cap = 5)",
    ]);
  });

  it("names the lines that `print` shows, once it is bytecode", () => {
    const policy = load(compile("# a comment\n\n\npackage p\nallow if { true; false }").bytecode);
    const [{ at }] = evaluate(policy, { evidence: {} }).constraints[0].findings;
    expect(print(policy).split("\n")[Number(at.split(":")[1]) - 1]).to.equal("  false");
  });

  it("keeps a message to one line", () => {
    expect(
      decided("deny contains data.params.text\nallow if count(deny) == 0", {}, { text: "a\ndecision=pass" }),
    ).to.equal("a\\u000adecision=pass");
  });
});

describe("a bundle's params", () => {
  const faults = (schema, value) =>
    decided(
      bundle("allow := true", {
        "params_schema.json": `{"properties": {"x": ${schema}}, "$defs": {"n": {"type": "number"}}}`,
      }),
      {},
      `{"x": ${value}}`,
    );
  const CASES = [
    ['{"type": "integer"}', "1.0", '"100"', 'intent.x: expected an integer, got the string "100"'],
    [`{"maximum": ${MAX - 1n}}`, `${MAX - 1n}`, `${MAX}`, "expected at most"],
    ['{"exclusiveMinimum": 0, "exclusiveMaximum": 1, "minimum": 0}', "0.5", "0", "more than 0"],
    ['{"multipleOf": 0.1}', "0.3", "0.35", "a multiple of 0.1"],
    [`{"enum": ["${MIXED}"]}`, `"${UPPER}"`, "1", "one of"],
    ['{"const": [1]}', "[1.0]", "[2]", "expected [1]"],
    ['{"pattern": "^a", "maxLength": 2}', '"a😀"', '"b"', "a match for"],
    ['{"items": {"required": ["a b"]}}', '[{"a b": 1}]', '[{"a b": 1}, {}]', 'intent.x[1]["a b"]: missing'],
    ['{"prefixItems": [true], "items": false}', "[1]", "[1, 2]", "intent.x[1]: it is not allowed"],
    ['{"items": [true], "additionalItems": false}', "[1]", "[1, 2]", "intent.x[1]"],
    ['{"uniqueItems": true, "minItems": 1, "contains": {"const": 1}}', "[1, 2]", "[1, 1.0]", "no item twice"],
    [
      '{"patternProperties": {"^a": true}, "additionalProperties": false}',
      '{"ab": 1}',
      '{"b": 1}',
      "intent.x.b: it is not allowed",
    ],
    ['{"propertyNames": {"minLength": 2}, "maxProperties": 1}', '{"ab": 1}', '{"b": 1}', "at least 2 characters"],
    ['{"dependentRequired": {"a": ["b"]}}', "{}", '{"a": 1}', "intent.x.b: missing"],
    ['{"anyOf": [{"$ref": "#/$defs/n"}, {"type": "null"}]}', "null", '""', "anyOf"],
    ['{"oneOf": [{"minimum": 1}, {"maximum": 2}]}', "3", "2", "exactly one"],
    ['{"allOf": [{"not": {"const": 1}}]}', "2", "1", "does not fit `not`"],
    ['{"if": {"type": "string"}, "then": {"const": "a"}, "else": {"const": 1}}', '"a"', "2", "expected 1"],
  ];
  for (const [schema, good, bad, cause] of CASES) {
    it(`are held to ${schema}`, () => {
      expect(faults(schema, good)).to.equal("pass");
      expect(faults(schema, bad)).to.contain("input validation error: intent.x").and.contain(cause);
    });
  }

  it("are refused under a schema that never ends", () => {
    expect(faults('{"$ref": "#/properties/x"}', "1")).to.contain("its schema cannot be checked");
  });

  it("may be a list of 100,000 addresses with a pattern", () => {
    const blocked = Array.from({ length: 100_000 }, (_, index) => `0x${index.toString(16).padStart(40, "0")}`);
    expect(encodeIntent(compile(folder("spend_limit")), { max_amount: 1, blocked }).bytes.length).to.be.above(
      4_000_000,
    );
  });

  it("hash alike however an address or a number is spelt", () => {
    const policy = compile(bundle("allow := true"));
    expect(encodeIntent(policy, { a: MIXED, n: 1n }).hash).to.equal(encodeIntent(policy, { n: 1, a: LOWER }).hash);
  });
});

describe("attesting under a Rego bundle", () => {
  const KEY = `0x${"11".repeat(32)}`;
  const SWAP = "function swap((address token, int8[] steps) route, bytes note, bool exact) payable";
  const data = new Interface([SWAP]).encodeFunctionData("swap", [[MIXED, [-1, 2]], "0xAB", true]);
  const attested = (files, call = {}, more = {}) => {
    const policy = compile(files);
    const binding = {
      registry: LOWER,
      templateId: policy.id,
      intentHash: encodeIntent(policy).hash,
      epoch: 1,
      maxLifetime: 600,
      setId: 1,
      setVersion: 1,
      threshold: 1,
      members: [attesterOf(KEY, "").address],
    };
    return attest({
      policy,
      binding,
      signers: [KEY],
      call: { chainId: 5, client: LOWER, from: MIXED, ...call },
      time: 1000,
      ...more,
    });
  };
  const SEES = `allow if {
    input.from == "${LOWER}"; input.to == input.from; input.value == 3; input.chain_id == 5; input.data == "${data}"
    input.function.name == "swap"; input.function.inputs[0].components[1] == {"name": "steps", "type": "int8[]"}
    hex.decode(trim_prefix(input.function_signature, "0x")) == "swap((address,int8[]),bytes,bool)"
    input.decoded_function_signature == "function swap((address token, int8[] steps) route, bytes note, bool exact)"
    input.decoded_function_arguments == [["${LOWER}", ["-1", "2"]], "0xab", true]
    time.now_ns() == 1000 * 1e9
  }`;

  it("gives the call as input, by the bundle's ABI or the key holder's, and the receipt replays", async () => {
    const json = JSON.parse(new Interface([SWAP, "event E()"]).formatJson());
    for (const [files, more] of [
      [bundle(SEES, { "abi.json": { abi: json } }), {}],
      [bundle(SEES), { abi: [SWAP] }],
    ]) {
      const { decision, receipt } = await attested(files, { data, value: 3 }, more);
      expect(decision.constraints).to.deep.equal([{ status: "pass", constraint: "data.p.allow" }]);
      expect((await verify(receipt)).valid).to.equal(true);
      expect((await verify(receipt.replace('"-1"', '"-2"'))).problem).to.contain("differs from call.arguments");
      expect((await verify(receipt.replace('"swap"', '"swop"'))).valid).to.equal(false);
    }
  });

  it("refuses calldata that is not exactly a call of the ABI, only if the policy reads it decoded", async () => {
    const abi = { "abi.json": [SWAP] };
    for (const bad of [`${data}00`, "0x12345678", "0x"]) {
      const { decision } = await attested(
        bundle('allow if not input.function.name == "x"', abi),
        { data: bad },
        { abi: ["receive()"] },
      );
      expect(decision.inputErrors[0]).to.match(/^call.data: /);
      expect((await attested(bundle("allow if input.value == 0", abi), { data: bad })).decision.outcome).to.equal(
        "pass",
      );
    }
  });

  it("cannot decide without an ABI, or for a who-only call if the policy reads the value", async () => {
    const refusal = (promise) =>
      promise.then(
        () => "",
        (error) => error.message,
      );
    expect(await refusal(attested(bundle("allow if input.function"), { data }))).to.contain("needs an ABI");
    for (const test of ["input.value", "input.data", "count(input)", 'object.get(input, "value", 0)']) {
      expect(await refusal(attested(bundle(`allow if ${test}`), { whoOnly: true })), test).to.contain("who-only");
    }
    expect(
      (await attested(bundle('allow if object.get(input, "from", 0) == input.to'), { whoOnly: true })).decision.outcome,
    ).to.equal("pass");
  });
});
