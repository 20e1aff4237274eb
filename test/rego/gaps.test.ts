import { readdirSync, readFileSync } from "node:fs";
import { expect } from "chai";
import fc from "fast-check";
import { compile, encodeIntent } from "../../src/index.js";
import { scaled } from "../support/depth.js";
import { decided, denying, warningsOf } from "../support/rego.js";

const FROM = `0x${"a1".repeat(20)}`;

/** Each is a condition on the field F, and a value of F for which it holds. */
const CONDITIONS = [
  ["F > 50", 90],
  ["50 >= F", 7],
  ["F * 2 > 50", 90],
  ["F == 3", 3],
  ["F != 0", 4],
  ["to_number(F) > 50", "90"],
  ['F == "listed"', "listed"],
  ['F = "listed"', "listed"],
  ['F != "clear"', "listed"],
  ['F in {"listed", "blocked"}', "listed"],
  ['not F in {"clear"}', "listed"],
  ['not F == "clear"', "listed"],
  ['lower(F) == "listed"', "Listed"],
  ['startswith(F, "li")', "listed"],
  ['{"listed"}[F]', "listed"],
  ["F == input.from", FROM],
  ['value := F; not value in {"clear"}', "listed"],
  ['some value in [F, "other"]; value == "listed"', "listed"],
  ["F == true", true],
  ["F != false", true],
  ["F == false", false],
  ["F", true],
  ["not F", false],
  ['some value in [input.from, F]; value == "listed"', "listed"],
  ['every value in ["listed", F] { value == "listed" }', "listed"],
  ['{"a": F}.a == "listed"', "listed"],
  ['object.union({"cap": 1}, {"n": F}).n > 50', 90],
  ["is_number(F); F > 50", 90],
  ["is_high(F)", 90],
  ["is_listed(F)", "listed"],
  ["input.from in F", [FROM]],
  ["count(F) > 0", ["hit"]],
  ["some item in F; item > 50", [90]],
  ["F[input.from]", { [FROM]: true }],
];

/** Ways to get from a condition C to a denial, with a place D for what allow demands. */
const STYLES = [
  'allow if { D; count(deny) == 0 }\ndeny contains "denied" if { C }',
  'default allow := false\nallow if { count(deny) < 1; D }\ndeny contains message if { input.value > 0; C; message := "denied" }',
  "allow if { D; not deny }\ndeny if { C }",
  'allow if { D; deny == set() }\ndeny contains "denied" if flagged\ndefault flagged := false\nflagged if { C }',
  'allow if input.value == 0\nallow if { D; not any_denial }\nany_denial if { some _ in deny }\ndeny[message] if { C; message := "denied" }',
  'allow if { D; verdict == "fine" }\nverdict := "denied" if { C } else := "fine"',
];
const HELPERS = 'is_high(x) if x > 50\nis_listed("listed") := true\npack := data.wasm.pack';

/** Each spells the field, and puts a value for it into the inputs. */
const PLACES = [
  ["data.wasm.field", (field) => [{ oracle: { field } }]],
  ["data.data.a.field", (field) => [{ oracle: { a: { field } } }]],
  ["pack.field", (field) => [{ oracle: { pack: { field } } }]],
  ["data.identity.field", (field) => [{ identity: { field } }]],
  ['newton.identity.get("field")', (field) => [{ identity: { field } }]],
  ["data.params.field", (field) => [{}, { field }]],
];
const OTHER_VALUES = [undefined, null, true, false, 0, 3, "", "text", "0", [], ["listed"], {}, { key: 1 }];
const kindOf = (value) => (value === null ? "null" : Array.isArray(value) ? "array" : typeof value);

describe("a policy that denies on a field", () => {
  const sample = fc.record({
    condition: fc.constantFrom(...CONDITIONS),
    style: fc.constantFrom(...STYLES),
    place: fc.constantFrom(...PLACES),
  });

  it("still denies without the field or with another type, or warns of it and says what to add @property", () => {
    let warned = 0;
    const property = fc.property(sample, ({ condition: [condition, denied], style, place: [field, inputsOf] }) => {
      const sourceOf = (demand, more = "") =>
        `${HELPERS}\n${style.replace("C", condition).replace("D", demand).replaceAll("F", field)}\n${more}`;
      const passes = (source, value) => {
        const [evidence, intent] = inputsOf(value);
        return decided(source, { from: FROM, value: 1, oracle: {}, ...evidence }, intent) === "pass";
      };
      // An empty list and an empty object are alike to a loop and to `in`, as a number and its digits are to to_number.
      const alike = {
        "input.from in F": "object",
        "some item in F; item > 50": "object",
        "to_number(F) > 50": "number",
      }[condition];
      const flawed = OTHER_VALUES.filter((value) => kindOf(value) !== kindOf(denied) && kindOf(value) !== alike);
      const plain = sourceOf("true");
      expect(passes(plain, denied)).to.equal(false);

      const warnings = warningsOf(plain);
      if (flawed.some((value) => passes(plain, value))) expect(warnings.join(), plain).to.contain(".field");
      if (warnings.length > 0) {
        warned++;
        const mended = sourceOf(warnings.map((warning) => /add `(.+?)`/.exec(warning)[1]).join("; "));
        expect(warningsOf(mended), mended).to.deep.equal([]);
        expect(
          flawed.filter((value) => passes(mended, value)),
          mended,
        ).to.deep.equal([]);
      }

      const check = `is_${kindOf(denied)}(F)`;
      const demanding = [
        sourceOf(check),
        ...(style.includes("deny contains")
          ? [sourceOf("true", `deny contains "bad" if not ${check.replace("F", field)}`)]
          : []),
      ];
      for (const source of demanding) {
        expect(warningsOf(source), source).to.deep.equal([]);
        expect(
          flawed.filter((value) => passes(source, value)),
          source,
        ).to.deep.equal([]);
      }
    });
    fc.assert(property, { seed: 16, numRuns: scaled(500) });
    expect(warned).to.be.above(scaled(250));
  });

  const QUIET = {
    "allow compares it too":
      "allow if { data.wasm.score <= 50; count(deny) == 0 }\ndeny contains 1 if data.wasm.score > 50",
    "another deny needs it to be there, and any other type is an error": denying(
      "data.wasm.score > 50",
      "deny contains 1 if not data.wasm.score",
    ),
    "it is demanded wherever it is compared": denying(
      "input.value > 9; data.wasm.score > 50",
      "deny contains 1 if { input.value > 9; not is_number(data.wasm.score) }",
    ),
    "a default says what its absence means": denying('object.get(data.wasm, "score", 0) > 50'),
    "null is let through on purpose": denying(
      "data.wasm.score != null; data.wasm.score > 50",
      "deny contains 1 if not data.wasm.score",
    ),
    "it is there only after an error": denying("data.wasm.error"),
    "each item is checked":
      "allow if { count(deny) == 0; every hit in data.wasm.hits { is_number(hit.score) } }\ndeny contains 1 if data.wasm.hits[_].score > 50",
    "a loop over names demands it": denying(
      "data.wasm.age < 5",
      'deny contains name if { some name in ["score", "age"]; not is_number(data.wasm[name]) }',
    ),
    "a union gives it a default": denying('input.value > object.union({"cap": 10}, data.params).cap'),
    "its absence denies": 'allow if data.wasm.status == "clear"',
  };
  for (const [why, rules] of Object.entries(QUIET))
    it(`gets no warning if ${why}`, () => expect(warningsOf(rules)).to.deep.equal([]));

  const WARNED = [
    ['input.value > object.union({"cap": 10}, data.params).daily', "add `is_number(data.params.daily)`"],
    ['object.remove(data.wasm, ["id"]).score > 50', "add `is_number(data.wasm.score)`"],
    ["json.unmarshal(data.wasm.body).score > 50", "add `is_number(json.unmarshal(data.wasm.body).score)`"],
    ['some name in ["pep"]; data.wasm[name] == true', "add `is_boolean(data.wasm.pep)`"],
    ["sum([each.amount | some each in data.wasm.sent]) > 9", "{ is_number(item.amount) }`"],
    ["input.value > data.params.caps[lower(input.to)]", "add `is_number(data.params.caps[lower(input.to)])`"],
    ['input.value > data.params.caps[concat("", [input.to])]', "add a rule that denies on `not is_number(…)`"],
    ['object.get(data.wasm, "pep", false) == true', 'add `is_boolean(object.get(data.wasm, "pep", false))`'],
    ["not data.wasm.verified", "data.wasm.verified is not a boolean"],
    ["some hit in data.wasm.hits; hit.score > 50", "add `every item in data.wasm.hits { is_number(item.score) }`"],
    ["input.value > data.params.caps[input.chain_id]", "add `is_number(data.params.caps[input.chain_id])`"],
    ['input.value > 5; sprintf("%v", [data.wasm.name])', "data.wasm.name is missing"],
    ["input.value > data.params.cap", "make it required, with its type, in params_schema.json"],
  ];
  for (const [condition, advice] of WARNED) {
    it(`is told to ${advice}`, () => {
      const [warning, ...others] = warningsOf(denying(condition));
      expect(warning)
        .to.contain(advice)
        .and.match(/^policy.rego:3: warning: /);
      expect(others).to.deep.equal([]);
      const demand = /add `(.+?)`/.exec(warning)?.[1];
      if (demand !== undefined)
        expect(
          warningsOf(denying(condition).replace("count(deny) == 0", `{ ${demand}; count(deny) == 0 }`)),
        ).to.deep.equal([]);
    });
  }

  it("gets a warning for each object that a loop visits", () => {
    const warnings = warningsOf(denying("some side in [data.wasm.sender, data.wasm.recipient]; side.listed == true"));
    expect(warnings.map((warning) => /add `(.+?)`/.exec(warning)[1])).to.deep.equal([
      "is_boolean(data.wasm.sender.listed)",
      "is_boolean(data.wasm.recipient.listed)",
    ]);
  });

  it("gets a warning if it demands only that the field is there, since null is there too", () => {
    const rules = denying('data.wasm.status == "listed"', "deny contains 1 if not data.wasm.status");
    expect(decided(rules, { oracle: { status: null } })).to.equal("pass");
    expect(warningsOf(rules).join()).to.contain("data.wasm.status is not a string");
  });

  it("gets no warning for a param that the schema requires, also through a reference", () => {
    const schema = {
      allOf: [{ $ref: "#/$defs/all" }],
      $defs: { all: { required: ["tier"], properties: { tier: { enum: ["a", "b"] } } } },
    };
    expect(
      warningsOf({
        "policy.rego": `package p\n${denying('data.params.tier == "b"')}`,
        "params_schema.json": JSON.stringify(schema),
      }),
    ).to.deep.equal([]);
  });

  it("says so if it is too complex to check, and still compiles", () => {
    const chain = Array.from({ length: 30 }, (_, index) => `f${index}(x) if { f${index + 1}(x); f${index + 1}(x) }`);
    expect(warningsOf(denying("f0(data.wasm.n)", `${chain.join("\n")}\nf30(x) if x > 1`)).join()).to.contain(
      "too complex to check",
    );
  });

  it("is not among the examples", () => {
    const folders = ["adult_region", "sanctions_screen", "spend_limit", "token_allowlist", "starters/rego/policy"];
    for (const folder of folders.map((name) => `examples/${name}`)) {
      const files = Object.fromEntries(readdirSync(folder).map((file) => [file, readFileSync(`${folder}/${file}`)]));
      expect(warningsOf(files), folder).to.deep.equal([]);
    }
  });
});

describe("an intent that lacks a param", () => {
  const warned = (rules, intent) => {
    const warnings = [];
    encodeIntent(compile(`package p\n${rules}`), intent, { onWarning: (line) => warnings.push(line) });
    return warnings.join("\n");
  };
  const CAP = denying("input.value > data.params.limits.cap");

  it("gets a warning that names the param", () => {
    for (const intent of [{}, { limits: {} }, { limits: 5 }, { limits: { Cap: 5 } }])
      expect(warned(CAP, intent)).to.equal(
        "policy.rego:3: warning: the intent has no data.params.limits.cap, so a call can get past this",
      );
    expect(warned(CAP, { limits: { cap: 5 } })).to.equal("");
    expect(warned(CAP, { _manifest: { magic: "NPM1", version: 1 }, params: { limits: { cap: 5 } } })).to.equal("");
  });

  it("gets one for a single entry of a list, and for a list that is not one", () => {
    const rules = denying("some token in data.params.tokens; input.value > token.cap");
    expect(warned(rules, { tokens: [{ cap: 1 }, { limit: 1 }] })).to.contain("no data.params.tokens[1].cap");
    expect(warned(denying("some who in data.params.blocked; who == input.from"), { blocked: FROM })).to.contain(
      "data.params.blocked",
    );
  });

  it("gets one for each entry that is nearly an address", () => {
    const blocked = [
      FROM,
      `${FROM},`,
      FROM.slice(2),
      FROM.slice(0, -1),
      `${FROM};${FROM}`,
      "1".repeat(40),
      `0x${"a".repeat(64)}`,
    ];
    expect(
      warned("allow if not input.from in data.params.blocked", { blocked }).match(
        /blocked\[\d\](?= looks like an address)/g,
      ),
    ).to.deep.equal([1, 2, 3, 4].map((index) => `blocked[${index}]`));
  });

  it("gets one where the param's absence denies every call, and none where the param is optional", () => {
    expect(warned("allow if input.value <= data.params.cap", {})).to.contain(
      "no data.params.cap, so every call is denied",
    );
    expect(warned("allow if input.from == data.params.admin\nallow if input.value == 0", {})).to.equal("");
  });
});
