import { SourceFault } from "../values/diagnostic.js";
import { DURATION_UNITS } from "../values/duration.js";
import { suggest } from "../values/suggestion.js";
import { abridge, alternatives } from "../values/text.js";
import type { Tokens } from "./lexer.js";
import { parseInteger } from "./parse-literal.js";
import { PATH_SOURCES, takesArguments } from "./source-types.js";
import { between, type FieldSyntax, type Name, type SourceSyntax, type UsageSyntax } from "./syntax.js";
import { isType, TYPES, type Type } from "./types.js";

const SOURCES = [...PATH_SOURCES, "total", "count"];

export function parseField(tokens: Tokens): FieldSyntax {
  const name = tokens.word("a field name or `}`");
  tokens.expect(":", "a field is written `name: type`");
  const optional = tokens.sees("optional") ? tokens.next() : undefined;
  const type = parseType(tokens);
  // `from:` starts the next field, whose name is "from".
  const source = !tokens.sees("from", ":") && tokens.take("from") ? parseSource(tokens) : undefined;
  if (!tokens.take(",")) tokens.take(";");
  return { name, type, optional, source };
}

function parseType(tokens: Tokens): Type {
  const first = tokens.word("a type");
  let text = first.text;
  if (text === "set") {
    tokens.expect("<", "name the type of the elements: set<string>");
    const element = tokens.word("the type of the elements");
    if (element.text === "bool" || element.text === "set")
      throw new SourceFault(`a set cannot hold a ${element.text}`, element);
    tokens.expect(">");
    text = `set<${element.text}>`;
  }
  if (isType(text)) return text;
  const hint =
    suggest(text.replace(/\d+|eger|ean/, ""), TYPES) ??
    "the types are bool, int, uint, string, date, address and set<…>";
  throw new SourceFault(`unknown type \`${abridge(text)}\``, between(first, tokens.previous), hint);
}

function parseSource(tokens: Tokens): SourceSyntax {
  const head = tokens.word("a source");
  if (head.text === "total" || head.text === "count") return parseUsage(tokens, head);
  const kind = PATH_SOURCES.find((each: string): boolean => each === head.text);
  if (kind === undefined) {
    const hint = suggest(head.text, SOURCES) ?? `a source starts with ${alternatives(SOURCES)}`;
    throw new SourceFault(`unknown source \`${abridge(head.text)}\``, head, hint);
  }
  const path: Name[] = [];
  tokens.expect(".");
  if (takesArguments(kind)) return { kind, path: parseNameAndArgument(tokens), ...between(head, tokens.previous) };
  do path.push(["string", "number"].includes(tokens.peek().kind) ? tokens.next() : tokens.word("a name"));
  while (tokens.take("."));
  return { kind, path, ...between(head, tokens.previous) };
}

function parseNameAndArgument(tokens: Tokens): Name[] {
  const path = [tokens.word("a name")];
  if (!tokens.take("(")) return path;
  path.push(tokens.word("a field"));
  if (tokens.take(".")) path.push(tokens.word("a field's name"));
  tokens.expect(")");
  return path;
}

function parseUsage(tokens: Tokens, head: Name): UsageSyntax {
  tokens.expect("(");
  let sum: Name | undefined;
  if (head.text === "total") {
    sum = parseFieldName(tokens);
    tokens.expect(",", "write it as total(amount, 24h)");
  }
  const length = Number(parseInteger(tokens, "a window such as 24h"));
  const unit = DURATION_UNITS.get(tokens.peek().kind === "word" ? tokens.peek().text : "");
  if (unit === undefined) tokens.unexpected("a unit", "the units are s, m, h and d");
  tokens.next();
  const by: Name[] = [];
  if (tokens.take("by")) {
    do by.push(parseFieldName(tokens));
    while (tokens.take(","));
  }
  tokens.expect(")");
  return { kind: "usage", sum, window: length * unit, by, ...between(head, tokens.previous) };
}

function parseFieldName(tokens: Tokens): Name {
  tokens.take("evidence", ".");
  return tokens.word("an evidence field");
}
