// The language's meaning, as slowly and plainly as it can be written. It shares no code with the compiler.
import { childrenOf, INT_MAX, INT_MIN, optionalFieldsOf, UINT_MAX } from "./generated.js";

const days = (date) => BigInt(new Date(`${date}T00:00:00Z`).getTime() / 86_400_000);
const RANGES = { int: [INT_MIN, INT_MAX], uint: [0n, UINT_MAX], date: [days("0000-01-01"), days("9999-12-31")] };

class Undefined extends Error {}

function checked(type, value) {
  if (value < RANGES[type][0] || value > RANGES[type][1]) throw new Undefined(`${type} overflow`);
  return value;
}

function read(type, value) {
  if (Array.isArray(value)) return value.map((item) => read(type.slice(4, -1), item));
  return type === "date" ? days(value) : value;
}

const within = (a, b) => a.every((item) => b.includes(item));
const equal = (a, b) => (Array.isArray(a) ? within(a, b) && within(b, a) : a === b);
const nonZero = (value) => {
  if (value === 0n) throw new Undefined("division by zero");
  return value;
};

const OPERATORS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / nonZero(b),
  "%": (a, b) => a % nonZero(b),
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "==": equal,
  "!=": (a, b) => !equal(a, b),
  in: (a, b) => b.includes(a),
  "not in": (a, b) => !b.includes(a),
  "subset of": within,
  "superset of": (a, b) => within(b, a),
};

function value(node, inputs) {
  const of = (child) => value(child, inputs);
  if (node.kind === "literal") return read(node.type, node.value);
  if (node.kind === "field") return read(node.type, inputs[node.scope][node.name]);
  if (node.kind === "unary") return node.operator === "not" ? !of(node.operand) : checked(node.type, -of(node.operand));
  if (node.kind === "chain") {
    const operands = childrenOf(node);
    return node.operators.every((operator, index) => OPERATORS[operator](of(operands[index]), of(operands[index + 1])));
  }
  if (node.operator === "and") return of(node.left) && of(node.right);
  if (node.operator === "or") return of(node.left) || of(node.right);
  const result = OPERATORS[node.operator](of(node.left), of(node.right));
  return node.type === "bool" ? result : checked(node.type, result);
}

/** The outcome, and for each constraint its status or the cause of its error. */
export function evaluatePlainly(constraints, inputs) {
  const results = constraints.map(({ review, condition }) => {
    if (optionalFieldsOf(condition).some(({ name }) => inputs.intent[name] === undefined)) return "skipped";
    try {
      if (value(condition, inputs)) return "pass";
      return review ? "review" : "fail";
    } catch (error) {
      if (error instanceof Undefined) return error.message;
      throw error;
    }
  });
  const unmet = results.filter((result) => result !== "pass" && result !== "skipped");
  if (unmet.length === 0) return { outcome: "pass", results };
  return { outcome: unmet.every((result) => result === "review") ? "review" : "fail", results };
}
