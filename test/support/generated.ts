// Well-typed templates as trees of the tests' own, with inputs for them, and source for them in many layouts.
import { getAddress } from "ethers";
import fc from "fast-check";

export const INT_MIN = -(2n ** 63n);
export const INT_MAX = 2n ** 63n - 1n;
export const UINT_MAX = 2n ** 256n - 1n;

/** Few values, with the edges among them, so that comparisons go both ways and arithmetic overflows. */
const SCALARS = {
  bool: fc.boolean(),
  int: fc.oneof(
    { weight: 5, arbitrary: fc.bigInt(-4n, 12n) },
    fc.constantFrom(INT_MIN, INT_MAX, 2n ** 53n + 1n, 3_000_000n),
  ),
  uint: fc.oneof({ weight: 5, arbitrary: fc.bigInt(0n, 12n) }, fc.constantFrom(INT_MAX + 1n, UINT_MAX, 2n ** 128n)),
  string: fc.constantFrom(
    "",
    "a",
    "A",
    "ab",
    "b",
    "é",
    "e\u0301",
    "\uffff",
    "\u{1F600}",
    '"\\',
    "\n",
    "\u202e",
    "# }",
    "\ufeffa",
    "${x}`",
  ),
  date: fc.constantFrom("0000-01-01", "1969-12-31", "2024-02-28", "2024-02-29", "2024-03-01", "9999-12-31"),
  address: fc.constantFrom(...["00", "0a", "ab", "fe"].map((byte) => `0x${byte.repeat(20)}`)),
};
const ELEMENTS = ["int", "uint", "string", "date", "address"];
const TYPES = [...Object.keys(SCALARS), ...ELEMENTS.map((type) => `set<${type}>`)];

const valueOf = (type) => SCALARS[type] ?? fc.array(SCALARS[type.slice(4, -1)], { maxLength: 24, size: "max" });

/** Each block has a field of each type, and the intent an optional one too. Some names are keywords elsewhere. */
const NAMES = ["name", "date", "from", "to", "call", "optional", "count", "constructor", "__proto__", "in", "not"];
export const FIELDS = TYPES.flatMap((type, index) => [
  { scope: "evidence", name: NAMES[index], type, optional: false },
  { scope: "intent", name: NAMES[(index + 3) % NAMES.length], type, optional: false },
  { scope: "intent", name: `maybe${index}`, type, optional: true },
]);

const binary = (type, operators, left, right) =>
  fc.record({
    kind: fc.constant("binary"),
    type: fc.constant(type),
    operator: fc.constantFrom(...operators),
    left,
    right,
  });

function leaf(type) {
  const field = fc
    .constantFrom(...FIELDS.filter((each) => each.type === type))
    .map((each) => ({ kind: "field", ...each }));
  // A literal is a uint only when it is too large for an int.
  const scalar = (of) => (of === "uint" ? fc.constantFrom(INT_MAX + 1n, UINT_MAX) : SCALARS[of]);
  const value = type in SCALARS ? scalar(type) : fc.array(scalar(type.slice(4, -1)), { minLength: 1 });
  return fc.oneof(
    { weight: 2, arbitrary: field },
    value.map((each) => ({ kind: "literal", type, value: each })),
  );
}

const made = new Map();
function expression(type, depth) {
  const key = `${type} ${depth}`;
  if (!made.has(key))
    made.set(
      key,
      depth === 0 ? leaf(type) : fc.oneof(leaf(type), ...compounds(type, (of) => expression(of, depth - 1))),
    );
  return made.get(key);
}

function compounds(type, of) {
  const number = fc.oneof(of("int"), of("uint"));
  const numbers = fc.oneof(of("set<int>"), of("set<uint>"));
  const unary = (operator) => of(type).map((operand) => ({ kind: "unary", type, operator, operand }));
  const arithmetic = ["+", "-", "*", "/", "%"];
  if (type === "int")
    return [binary(type, arithmetic, of("int"), of("int")), binary(type, ["-"], of("date"), of("date")), unary("-")];
  if (type === "uint")
    return [binary(type, arithmetic, of("uint"), number), binary(type, arithmetic, of("int"), of("uint"))];
  if (type === "date") return [binary(type, ["+", "-"], of("date"), of("int"))];
  if (type !== "bool") return [];
  const empty = fc.constant({ kind: "literal", type: "set<>", value: [] });
  const pairs = [[number, numbers], ...["string", "date", "address"].map((each) => [of(each), of(`set<${each}>`)])];
  const setOperators = ["==", "!=", "subset of", "superset of"];
  const chain = (operand, operators) =>
    fc.record({
      kind: fc.constant("chain"),
      operands: fc.array(operand, { minLength: 4, maxLength: 4 }),
      operators: fc.array(fc.constantFrom(...operators), { minLength: 1, maxLength: 3 }),
    });
  return [
    unary("not"),
    binary(type, ["and"], of("bool"), of("bool")),
    binary(type, ["or"], of("bool"), of("bool")),
    fc.oneof(
      binary(type, ["==", "!="], of("bool"), of("bool")),
      ...pairs.map(([item]) => binary(type, ["==", "!="], item, item)),
    ),
    fc.oneof(
      ...pairs.map(([item, set]) =>
        binary(type, ["in", "not in"], item, fc.oneof({ weight: 6, arbitrary: set }, empty)),
      ),
    ),
    fc.oneof(
      ...pairs.flatMap(([, set]) => [
        binary(type, setOperators, set, fc.oneof(set, empty)),
        binary(type, setOperators, empty, set),
      ]),
    ),
    chain(number, ["<", "<="]),
    fc.oneof(chain(number, [">", ">="]), chain(of("date"), ["<", "<="]), chain(of("date"), [">", ">="])),
  ];
}

export function childrenOf(node) {
  if (node.kind === "chain") return node.operands.slice(0, node.operators.length + 1);
  return [node.operand, node.left, node.right].filter((child) => child !== undefined);
}

export const optionalFieldsOf = (node) => (node.optional ? [node] : childrenOf(node).flatMap(optionalFieldsOf));

export const constraints = fc.array(fc.record({ review: fc.boolean(), condition: expression("bool", 4) }), {
  minLength: 1,
  maxLength: 4,
});

export const inputs = fc
  .tuple(
    ...FIELDS.map(({ type, optional }) =>
      optional ? fc.option(valueOf(type), { nil: undefined, freq: 6 }) : valueOf(type),
    ),
  )
  .map((values) => {
    const block = (scope) =>
      Object.fromEntries(
        FIELDS.flatMap((field, index) =>
          field.scope === scope && values[index] !== undefined ? [[field.name, values[index]]] : [],
        ),
      );
    return { intent: block("intent"), evidence: block("evidence") };
  });

const LEVELS = [["or"], ["and"], ["not"], [], ["+", "-"], ["*", "/", "%"]];
function levelOf(node) {
  if (node.kind === "field" || node.kind === "literal") return 7;
  if (node.kind === "unary" && node.operator === "-") return 6;
  const level = LEVELS.findIndex((operators) => operators.includes(node.operator));
  return level === -1 ? 3 : level;
}

/** Source for the constraints. The seed chooses only what must not matter: layout, order and spelling. */
export function render(list, seed) {
  let state = (Math.abs(seed) % 2_000_000_000) + 1;
  const below = (limit) => (state = (state * 48_271) % 2_147_483_647) % limit;
  const pick = (...choices) => choices[below(choices.length)];
  const shuffled = (items) =>
    items
      .map((item) => [below(1000), item])
      .sort((a, b) => a[0] - b[0])
      .map(([, item]) => item);

  const scalar = (type, value) => {
    if (type === "string") return [JSON.stringify(value)];
    if (type === "date") return ["date", "(", pick(value, `"${value}"`), ")"];
    if (type === "address") return [pick(value, getAddress(value), `0x${value.slice(2).toUpperCase()}`)];
    return [pick(String(value), String(value).replace(/(\d)(\d{3})$/, "$1_$2"))];
  };
  const tokens = (node, least) => {
    const level = levelOf(node);
    let inner;
    if (node.kind === "field") inner = [node.scope, ".", node.name];
    else if (node.kind === "unary") inner = [node.operator, ...tokens(node.operand, level)];
    else if (node.kind === "chain")
      inner = childrenOf(node).flatMap((child, index) => [node.operators[index - 1] ?? "", ...tokens(child, 4)]);
    else if (node.kind === "binary")
      inner = [
        ...tokens(node.left, level === 3 ? 4 : level),
        ...node.operator.split(" "),
        ...tokens(node.right, level + 1),
      ];
    else if (!Array.isArray(node.value)) inner = scalar(node.type, node.value);
    else {
      const items = shuffled([...node.value, ...node.value.slice(0, below(2))]).flatMap((item) => [
        ...scalar(node.type.slice(4, -1), item),
        ",",
      ]);
      inner = ["{", ...items.slice(0, items.length - below(2)), "}"];
    }
    return level < least || below(5) === 0 ? ["(", ...inner, ")"] : inner;
  };
  const block = (scope) => [
    `${scope} {`,
    ...shuffled(FIELDS.filter((field) => field.scope === scope)).flatMap((field) => [
      field.name,
      ":",
      field.optional ? "optional" : "",
      field.type,
      pick("", ",", ";"),
    ]),
    "}",
  ];
  const requires = list.flatMap(({ review, condition }) => [
    optionalFieldsOf(condition).length > 0 ? "optional :" : "",
    review ? "review:" : "",
    ...tokens(condition, 0),
    ";",
  ]);
  const all = [
    "name",
    "generated",
    ...shuffled([block("intent"), block("evidence"), ["requires", "{", ...requires, "}"]]).flat(),
  ];
  return all.map((token) => token + pick(" ", " ", " ", "\n", "\r\n", "\t", " # and } \n")).join("");
}

/** Runs a property with a fixed seed. */
export function forAll(numRuns, ...args) {
  fc.assert(fc.property(...args), { seed: 20_260_131, numRuns });
}
