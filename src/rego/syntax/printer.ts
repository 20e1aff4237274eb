// The one spelling of a module. Bytecode holds this text, so no change here may alter what it writes.
import { quote } from "../../values/text.js";
import { levelOf } from "./tree.js";
import type { Body, Branch, Import, Literal, Module, Replacement, Rule, Statement, Term, TermOf } from "./tree.js";

const INDENT = "  ";
const BRACKETS = { array: ["[", "]"], set: ["{", "}"], object: ["{", "}"] } as const;

export function printModule({ package: { path }, imports, rules }: Module): string {
  const blocks = [`package ${printNames(path)}`, imports.map(printImport).join("\n"), ...rules.map(printRule)];
  return `${blocks.filter((block: string): boolean => block !== "").join("\n\n")}\n`;
}

function printKey(key: string): string {
  return /^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `[${quote(key)}]`;
}

export function printNames([first = "", ...rest]: readonly string[]): string {
  return first + rest.map(printKey).join("");
}

function printPath(path: readonly Term[]): string {
  const step = (key: Term): string =>
    key.kind === "scalar" && typeof key.value === "string" ? printKey(key.value) : `[${printTerm(key)}]`;
  return path.map(step).join("");
}

function printImport({ path, alias }: Import): string {
  return `import ${printNames(path)}${alias === path.at(-1) ? "" : ` as ${alias}`}`;
}

function printRule({ kind, name, path, args, branches }: Rule): string {
  const head = name + printPath(path) + (args === undefined ? "" : `(${printList(args)})`);
  const printBranch = ({ value, body }: Branch): string =>
    (value === undefined ? "" : ` ${kind === "contains" ? kind : ":="} ${printTerm(value)}`) +
    (body.length === 0 ? "" : ` if ${printBlock(body, "")}`);
  return (kind === "default" ? "default " : "") + head + branches.map(printBranch).join(" else");
}

/** Each expression on a line of its own, which gives a denial a line to name. */
function printBlock(body: Body, margin: string): string {
  const inner = margin + INDENT;
  const lines = body.map((literal: Literal): string => printLiteral(literal, inner));
  // Without the `;`, a minus sign would continue the line before.
  const joined = lines.map(
    (line: string, index: number): string => inner + line + (lines[index + 1]?.startsWith("-") === true ? ";" : ""),
  );
  return `{\n${joined.join("\n")}\n${margin}}`;
}

/** On one line, unless it has a margin and a body. */
function printLiteral({ negated, statement, replacements }: Literal, margin?: string): string {
  const withs = replacements.map(
    ({ target, value }: Replacement): string => ` with ${printTerm(target)} as ${printTerm(value)}`,
  );
  return (negated ? "not " : "") + printStatement(statement, margin) + withs.join("");
}

function printStatement(statement: Statement, margin: string | undefined): string {
  switch (statement.kind) {
    case "term":
      return printHead(statement.term);
    case "=":
    case ":=":
      return `${printHead(statement.left)} ${statement.kind} ${printTerm(statement.right)}`;
    case "declare":
      return `some ${printList(statement.names)}`;
    case "some":
    case "every": {
      const { kind, key, value, domain } = statement;
      const text = `${kind} ${key === undefined ? "" : `${printTerm(key, 1)}, `}${printTerm(value, 1)} in ${printTerm(domain, 1)}`;
      if (statement.kind === "some") return text;
      return `${text} ${margin === undefined ? `{ ${printInline(statement.body)} }` : printBlock(statement.body, margin)}`;
    }
  }
}

function printInline(body: Body): string {
  return body.map((literal: Literal): string => printLiteral(literal)).join("; ");
}

function printList(terms: readonly Term[]): string {
  return terms.map((term: Term): string => printTerm(term)).join(", ");
}

function hasUnion(term: Term): boolean {
  return term.kind === "infix" && (term.operator === "|" || term.operands.some(hasUnion));
}

/** Just inside a bracket, a bare `|` would start a comprehension. */
function printHead(term: Term): string {
  return hasUnion(term) ? `(${printTerm(term)})` : printTerm(term);
}

function printItems(shape: keyof typeof BRACKETS, items: readonly Term[]): string {
  const texts = items.map(printHead);
  if (shape !== "object") return texts.join(", ");
  return texts
    .map((text: string, index: number): string => (index % 2 === 0 ? `, ${text}` : `: ${text}`))
    .join("")
    .slice(2);
}

/** In parentheses if its operator is looser than `level`. */
function printTerm(term: Term, level = 0): string {
  switch (term.kind) {
    case "scalar":
      return typeof term.value === "string" ? quote(term.value) : String(term.value);
    case "name":
      return term.name;
    case "ref":
      return printTerm(term.head, Infinity) + printPath(term.path);
    case "call":
      return `${printNames(term.name)}(${printList(term.args)})`;
    case "infix":
      return printInfix(term, level);
    case "collection":
      if (term.shape === "set" && term.items.length === 0) return "set()";
      return BRACKETS[term.shape][0] + printItems(term.shape, term.items) + BRACKETS[term.shape][1];
    case "comprehension": {
      const [open, close] = BRACKETS[term.shape];
      return `${open}${printItems(term.shape, term.head)} | ${printInline(term.body)}${close}`;
    }
    case "template":
      return `$"${term.parts.map(printPart).join("")}"`;
  }
}

function printInfix({ operator, operands }: TermOf<"infix">, level: number): string {
  const [first, second, third] = operands as [Term, Term, Term?];
  if (third !== undefined) return `(${printTerm(first, 1)}, ${printTerm(second, 1)} in ${printTerm(third, 1)})`;
  const own = levelOf(operator);
  const text = `${printTerm(first, own)} ${operator} ${printTerm(second, own + 1)}`;
  return own < level ? `(${text})` : text;
}

function printPart(part: string | Literal): string {
  return typeof part === "string" ? quote(part).slice(1, -1).replaceAll("{", "\\{") : `{${printLiteral(part)}}`;
}
