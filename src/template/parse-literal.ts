import { addressFault } from "../values/address.js";
import { parseDate } from "../values/date.js";
import { SourceFault } from "../values/diagnostic.js";
import { MAX_DIGITS } from "../values/limits.js";
import { abridge, quote } from "../values/text.js";
import type { Tokens } from "./lexer.js";
import { between, type LiteralSyntax } from "./syntax.js";
import type { Scalar } from "./types.js";

/** The literal that comes next, if one does. */
export function parseLiteral(tokens: Tokens): LiteralSyntax | undefined {
  const first = tokens.peek();
  const literal = (type: LiteralSyntax["type"], value: Scalar): LiteralSyntax => ({
    kind: "literal",
    type,
    value,
    ...between(first, tokens.previous),
  });
  if (first.kind === "string") return literal("string", tokens.next().text);
  if (first.kind === "hex") return literal("address", parseAddress(tokens));
  if (first.kind === "number") return literal("int", parseAmount(tokens));
  if (tokens.sees("-") && tokens.peek(1).kind === "number") {
    tokens.next();
    return literal("int", -parseAmount(tokens));
  }
  if (tokens.take("true")) return literal("bool", true);
  if (tokens.take("false")) return literal("bool", false);
  if (tokens.take("date", "(")) return literal("date", parseDay(tokens));
  return undefined;
}

/** Digits, with single underscores between them. */
export function parseInteger(tokens: Tokens, what: string): bigint {
  const token = tokens.peek().kind === "number" ? tokens.next() : tokens.unexpected(what);
  const digits = token.text.replaceAll("_", "");
  if (digits.length > MAX_DIGITS)
    throw new SourceFault(`a number is longer than the limit of ${MAX_DIGITS} digits`, token);
  if (/__|_$/.test(token.text)) throw new SourceFault("`_` belongs between two digits", token, "write it as in 1_000");
  if (/^0\d/.test(digits))
    throw new SourceFault("a number cannot start with 0", token, "numbers are decimal; drop the zero");
  return BigInt(digits);
}

function parseAmount(tokens: Tokens): bigint {
  const value = parseInteger(tokens, "a number");
  const digits = tokens.previous;
  if (/^\d{4}$/.test(digits.text) && touchingDate(tokens)) {
    throw new SourceFault(
      "this is a subtraction, not a date",
      between(digits, tokens.peek(3)),
      "write date(2026-01-31)",
    );
  }
  const after = tokens.peek();
  if (after.start === digits.end && /^(?:\.|[eE]\d*)$/.test(after.text)) {
    const hint = "write the whole number in its smallest unit, as in 1_500_000";
    throw new SourceFault("a number has no fraction or exponent", between(digits, after), hint);
  }
  return value;
}

/** Whether `-MM-DD` follows with a zero that would be refused anyway, so that the better message can be given. */
function touchingDate(tokens: Tokens): boolean {
  if (!tokens.sees("-")) return false;
  const rest = [1, 2, 3].map((distance: number): string => tokens.peek(distance).text).join("");
  return /^(?:0\d-\d\d|\d\d-0\d)$/.test(rest);
}

function parseAddress(tokens: Tokens): string {
  const token = tokens.next();
  const fault = addressFault(token.text);
  if (fault === undefined) return token.text.toLowerCase();
  const hint = token.text.length === 42 ? "copy it again from its source" : "write other numbers in decimal";
  throw new SourceFault(`this is not an address: ${fault}`, token, hint);
}

/** What stands in `date(…)`, and the closing parenthesis. */
function parseDay(tokens: Tokens): number {
  const first = tokens.peek();
  let text = "";
  if (first.kind === "string") text = tokens.next().text;
  else {
    while (tokens.peek().kind === "number" && !/\d$/.test(text))
      text += tokens.next().text + (tokens.take("-") ? "-" : "");
    if (text === "") tokens.unexpected("a date as YYYY-MM-DD");
  }
  const day = parseDate(text);
  if (day === undefined) {
    throw new SourceFault(
      `${quote(abridge(text))} is not a real date`,
      between(first, tokens.previous),
      "write it as YYYY-MM-DD",
    );
  }
  tokens.expect(")");
  return day;
}
