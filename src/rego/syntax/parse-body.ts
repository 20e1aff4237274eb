import { SourceFault } from "../../values/diagnostic.js";
import { parseExpression, parseInfix, parseName, withPath } from "./parse-term.js";
import type { Parser } from "./parser.js";
import type { Literal, Replacement, Statement, Term, TermOf } from "./tree.js";

/** Expressions with `;` or a line break between them, up to and including `close`. With no `close`, to the end. */
export function parseBody(parser: Parser, close?: string): Literal[] {
  const isClosed = (): boolean => (close === undefined ? parser.peek().kind === "end" : parser.take(close));
  const body: Literal[] = [];
  for (;;) {
    body.push(parseLiteral(parser));
    const separated = parser.take(";") || parser.peek().gap === "line";
    if (isClosed()) return body;
    if (parser.peek().kind === "end") parser.unexpected(`\`${close ?? ""}\``);
    if (!separated) parser.unexpected(close === undefined ? "`;` or a new line" : `\`;\`, a new line or \`${close}\``);
  }
}

/** A keyword with a key after it is the start of a reference. */
function takeKeyword(parser: Parser, keyword: string): boolean {
  return !parser.text.startsWith('["', parser.peek().end) && parser.take(keyword);
}

export function parseLiteral(parser: Parser): Literal {
  const { start } = parser.peek();
  const negated = takeKeyword(parser, "not");
  const statement = parser.nested((): Statement => parseStatement(parser));
  if (negated && statement.kind !== "term" && statement.kind !== "=") {
    const word = statement.kind === "declare" ? "some" : statement.kind;
    throw new SourceFault(`\`${word}\` cannot follow \`not\``, { start, end: parser.at }, "move it into a rule");
  }
  const replacements: Replacement[] = [];
  while (statement.kind !== "declare" && takeKeyword(parser, "with")) {
    const target = withPath(parser, parseTargetName(parser));
    parser.expect("as");
    replacements.push({ target, value: parseInfix(parser) });
  }
  return { negated, statement, replacements, start, end: parser.at };
}

function parseTargetName(parser: Parser): Term {
  if (!parser.sees("contains")) return parseName(parser, "input, data or a function after `with`");
  const { text, start, end } = parser.next();
  return { kind: "name", name: text, start, end };
}

function parseStatement(parser: Parser): Statement {
  if (takeKeyword(parser, "some")) return parseSome(parser);
  if (takeKeyword(parser, "every")) return parseEvery(parser);
  const left = parseExpression(parser);
  for (const kind of ["=", ":="] as const) if (parser.take(kind)) return { kind, left, right: parseExpression(parser) };
  return { kind: "term", term: left };
}

function parseSome(parser: Parser): Statement {
  const terms: Term[] = [];
  do terms.push(parseInfix(parser, 1));
  while (parser.take(","));
  if (terms.length <= 2 && parser.take("in")) {
    const value = terms.pop() as Term;
    return { kind: "some", key: terms[0], value, domain: parseInfix(parser, 1) };
  }
  const names = terms.map((term: Term): TermOf<"name"> => {
    if (term.kind === "name") return term;
    throw new SourceFault("expected a variable", term, "write `some x`, `some x in xs` or `some key, x in xs`");
  });
  return { kind: "declare", names };
}

function parseEvery(parser: Parser): Statement {
  const first = parseName(parser, "a variable");
  const second = parser.take(",") ? parseName(parser, "a variable") : undefined;
  parser.expect("in");
  const domain = parseInfix(parser, 1);
  parser.expect("{");
  return { kind: "every", key: second && first, value: second ?? first, domain, body: parseBody(parser, "}") };
}
