import { SourceFault } from "../values/diagnostic.js";
import type { Span } from "../values/position.js";
import { suggest } from "../values/suggestion.js";
import { Tokens } from "./lexer.js";
import { parseCall } from "./parse-call.js";
import { parseExpression } from "./parse-expression.js";
import { parseField } from "./parse-field.js";
import { between, type CallSyntax, type ConstraintSyntax, type FieldSyntax, type TemplateSyntax } from "./syntax.js";

export function parse(source: string): TemplateSyntax {
  const tokens = new Tokens(source);
  tokens.expect("name", "a template starts with its name, as in `name spend_cap`");
  const name = tokens.word("the template's name");
  if (tokens.sees("{")) throw new SourceFault("the template's name is missing", name, "write it after `name`");
  tokens.take(";");

  const calls: CallSyntax[] = [];
  let intent: FieldSyntax[] | undefined;
  let evidence: FieldSyntax[] | undefined;
  let constraints: ConstraintSyntax[] | undefined;
  while (tokens.peek().kind !== "end") {
    if (tokens.take("call")) calls.push(parseCall(tokens));
    else if (tokens.sees("intent")) intent = parseBlock(tokens, intent, parseField);
    else if (tokens.sees("evidence")) evidence = parseBlock(tokens, evidence, parseField);
    else if (tokens.sees("requires")) constraints = parseBlock(tokens, constraints, parseConstraint);
    else {
      const hint = suggest(tokens.peek().text, ["call", "intent", "evidence", "requires"]);
      tokens.unexpected("`call`, `intent`, `evidence` or `requires`", hint);
    }
  }
  const missing = (block: string): never => {
    throw new SourceFault(`the \`${block}\` block is missing`, tokens.peek(), `add \`${block} { … }\``);
  };
  return {
    name,
    calls,
    intent: intent ?? [],
    evidence: evidence ?? missing("evidence"),
    constraints: constraints ?? missing("requires"),
  };
}

function parseBlock<T>(tokens: Tokens, earlier: T[] | undefined, parseEntry: (tokens: Tokens) => T): T[] {
  const keyword = tokens.next();
  if (earlier !== undefined)
    throw new SourceFault(`the \`${keyword.text}\` block is repeated`, keyword, "merge the two");
  const open = tokens.expect("{");
  const entries: T[] = [];
  while (!tokens.take("}")) {
    if (tokens.peek().kind === "end")
      throw new SourceFault("this block is not closed", between(keyword, open), "end it with `}`");
    entries.push(parseEntry(tokens));
  }
  if (entries.length === 0 && keyword.text !== "intent") {
    throw new SourceFault(`the \`${keyword.text}\` block is empty`, keyword, "only `intent` may be empty");
  }
  return entries;
}

function parseConstraint(tokens: Tokens): ConstraintSyntax {
  const marks = new Map<string, Span>();
  while (tokens.sees("optional") || tokens.sees("review")) {
    const mark = tokens.next();
    if (marks.has(mark.text)) throw new SourceFault(`\`${mark.text}:\` is repeated`, mark);
    marks.set(mark.text, between(mark, tokens.expect(":")));
  }
  const condition = parseExpression(tokens, 0);
  if (!tokens.take(";") && !tokens.sees("}") && tokens.peek().kind !== "end")
    tokens.unexpected("an operator or `;`", endHint(tokens));
  return { optional: marks.get("optional"), review: marks.has("review"), condition };
}

function endHint(tokens: Tokens): string {
  const { text } = tokens.peek();
  if (text === "subset" || text === "superset") return `write \`${text} of\``;
  if (/^(?:and|or|in)$/i.test(text)) return `write \`${text.toLowerCase()}\``;
  return "end each constraint with `;`";
}
