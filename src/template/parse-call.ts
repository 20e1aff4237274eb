import type { Tokens } from "./lexer.js";
import { deeper } from "./parse-expression.js";
import { parseInteger } from "./parse-literal.js";
import { between, type CallSyntax, type Name, type ParameterSyntax } from "./syntax.js";

/** Words that a declaration pasted from Solidity may have, and that do not change the encoding. */
export const MODIFIERS: readonly string[] = ["payable", "calldata", "memory"];

/** What follows `call`. */
export function parseCall(tokens: Tokens): CallSyntax {
  const name = tokens.word("a function name");
  const parameters = parseParameters(tokens, 0);
  tokens.take(";");
  return { name, parameters };
}

function parseParameters(tokens: Tokens, depth: number): ParameterSyntax[] {
  tokens.expect("(");
  return tokens.listUntil(")", (): ParameterSyntax => parseParameter(tokens, depth));
}

function parseParameter(tokens: Tokens, depth: number): ParameterSyntax {
  const start = tokens.peek();
  const isTuple = tokens.sees("(");
  const components = isTuple ? parseParameters(tokens, deeper(depth, start)) : [];
  const base: Name = isTuple ? { text: "tuple", ...between(start, tokens.previous) } : tokens.word("a Solidity type");
  tokens.take("payable");

  const dimensions: (number | null)[] = [];
  while (tokens.take("[")) {
    dimensions.push(tokens.sees("]") ? null : Number(parseInteger(tokens, "a length or `]`")));
    tokens.expect("]");
  }
  while (MODIFIERS.some((modifier: string): boolean => tokens.take(modifier)));
  const name: Name = tokens.peek().kind === "word" ? tokens.next() : { ...base, text: "" };
  return { name, base, components, dimensions };
}
