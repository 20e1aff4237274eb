import { SourceFault } from "../../values/diagnostic.js";
import { MAX_DIGITS } from "../../values/limits.js";
import { isNumeric, negate, parseNumber } from "../values/number.js";
import type { Scalar } from "../values/value.js";
import { parseBody } from "./parse-body.js";
import { parseTemplate } from "./parse-template.js";
import type { Parser } from "./parser.js";
import { levelOf, namesOf, type Shape, type Term, type TermOf } from "./tree.js";

const CONSTANTS = new Map<string, Scalar>([
  ["true", true],
  ["false", false],
  ["null", null],
]);

/** A term with its operators, from `level` on. At the start of brackets, `|` is left for a comprehension. */
export function parseInfix(parser: Parser, level = 0, stopsAtBar = false): Term {
  return parser.nested((): Term => {
    const { start } = parser.peek();
    let left = parseOperand(parser);
    for (;;) {
      const { kind, text: operator } = parser.peek();
      const found = kind === "symbol" || kind === "keyword" ? levelOf(operator) : -1;
      if (found < level || (stopsAtBar && operator === "|")) return left;
      parser.next();
      const operands = [left, parseInfix(parser, found + 1, stopsAtBar)];
      parser.deepen();
      left = { kind: "infix", operator, operands, start, end: parser.at };
    }
  });
}

/** Where a comma can mean nothing else, it takes `key, value in collection` too. */
export function parseExpression(parser: Parser): Term {
  const key = parseInfix(parser);
  if (!parser.take(",")) return key;
  const value = parseInfix(parser, 1);
  parser.expect("in");
  const operands = [key, value, parseInfix(parser, 1)];
  return { kind: "infix", operator: "in", operands, start: key.start, end: parser.at };
}

/** Whether the next token is a name. A keyword is one where a key follows it, and `contains` is also a function. */
function seesName(parser: Parser): boolean {
  const { kind, text, end } = parser.peek();
  const after = parser.text[end];
  return kind === "name" || (kind === "keyword" && (after === "[" || (text === "contains" && after === "(")));
}

export function parseName(parser: Parser, what: string): TermOf<"name"> {
  if (!seesName(parser)) parser.unexpected(what);
  const { text, start, end } = parser.next();
  return { kind: "name", name: text, start, end };
}

/** The `.key` and `[key]` that follow. */
export function parsePath(parser: Parser): Term[] {
  const path: Term[] = [];
  for (;;) {
    if (parser.takeAdjacent("[")) {
      path.push(parseInfix(parser));
      parser.expect("]");
    } else if (parser.takeAdjacent(".")) {
      const { kind, gap, text, start, end } = parser.peek();
      if ((kind !== "name" && kind !== "keyword") || gap !== "none") parser.unexpected("a key after `.`");
      parser.next();
      path.push({ kind: "scalar", value: parser.respell(text), start, end });
    } else {
      return path;
    }
  }
}

export function withPath(parser: Parser, head: Term): Term {
  const path = parsePath(parser);
  if (path.length === 0) return head;
  const span = { start: head.start, end: parser.at };
  if (head.kind === "ref") return { kind: "ref", head: head.head, path: [...head.path, ...path], ...span };
  return { kind: "ref", head, path, ...span };
}

function parseOperand(parser: Parser): Term {
  const { kind, start } = parser.peek();
  if (seesName(parser)) return parseNamed(parser);
  if (parser.sees("[") || parser.sees("{")) {
    return withPath(
      parser,
      parser.once((): Term => parseBrackets(parser)),
    );
  }
  if (kind === "template") return parser.once((): Term => parseTemplate(parser));
  if (parser.take("(")) {
    const inner = parseExpression(parser);
    parser.expect(")");
    return inner.kind === "scalar" || inner.kind === "template" ? inner : withPath(parser, inner);
  }
  if (parser.take("-")) {
    const operand = parser.nested((): Term => parseOperand(parser));
    const span = { start, end: parser.at };
    if (operand.kind === "scalar" && isNumeric(operand.value)) {
      return { kind: "scalar", value: negate(operand.value), ...span };
    }
    return { kind: "infix", operator: "-", operands: [{ kind: "scalar", value: 0, ...span }, operand], ...span };
  }
  return { kind: "scalar", value: peekScalar(parser), start, end: parser.next().end };
}

function peekScalar(parser: Parser): Scalar {
  const token = parser.peek();
  const { kind, text } = token;
  if (kind === "string") return parser.respell(text);
  if (kind === "keyword" && CONSTANTS.has(text)) return CONSTANTS.get(text) as Scalar;
  if (kind !== "number") parser.unexpected("a value");
  const number = parseNumber(text);
  if (number !== undefined) return number;
  throw new SourceFault(`a number is longer than the limit of ${MAX_DIGITS} digits, counting its exponent`, token);
}

function parseNamed(parser: Parser): Term {
  const target = withPath(parser, parseName(parser, "a name"));
  if (!parser.takeAdjacent("(")) return target;
  const name = namesOf(target);
  if (name === undefined) throw new SourceFault("a function is called by its name", target);
  const args = parser.listUntil(")", (): Term => parseInfix(parser));
  const span = { start: target.start, end: parser.at };
  const isEmptySet = name.join() === "set" && args.length === 0;
  return withPath(
    parser,
    isEmptySet ? { kind: "collection", shape: "set", items: [], ...span } : { kind: "call", name, args, ...span },
  );
}

/** An array, a set, an object, or a comprehension of one. */
function parseBrackets(parser: Parser): Term {
  const { text, start } = parser.next();
  const close = text === "[" ? "]" : "}";
  const inside = parser.at;
  let shape: Shape = text === "[" ? "array" : "object";
  if (parser.take(close)) return { kind: "collection", shape, items: [], start, end: parser.at };

  const head = [parseInfix(parser, 0, true)];
  if (shape === "object" && parser.take(":")) head.push(parseInfix(parser, 0, true));
  else if (shape === "object") shape = "set";

  const item = (): Term[] => {
    const first = parseInfix(parser);
    if (shape !== "object") return [first];
    parser.expect(":");
    return [first, parseInfix(parser)];
  };
  const collection = (): Term => {
    parser.at = inside;
    return { kind: "collection", shape, items: parser.listUntil(close, item).flat(), start, end: parser.at };
  };
  const comprehension = (): Term => {
    parser.expect("|");
    return { kind: "comprehension", shape, head, body: parseBody(parser, close), start, end: parser.at };
  };
  // `[a | b]` is a comprehension, and `[a | b, c]` starts with a union.
  return parser.sees("|") ? parser.either(comprehension, collection) : collection();
}
