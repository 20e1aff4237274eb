// The functions of a JSON ABI, as declarations by which calldata is decoded.
import { checkCalls } from "../template/check-call.js";
import { Tokens } from "../template/lexer.js";
import { parseCall } from "../template/parse-call.js";
import { printCall } from "../template/printer.js";
import type { CallDeclaration, Parameter } from "../template/tree.js";
import { SourceFault } from "../values/diagnostic.js";
import { isArray, isObject, mismatch, type JsonObject } from "../values/json.js";
import { MAX_NESTING } from "../values/limits.js";
import { listOf, oneOf, readObject, readString, refuse } from "../values/shape.js";
import { compareText } from "../values/text.js";

export interface AbiFunction extends CallDeclaration {
  /** With nothing that the compiler of the contract adds for its own use. */
  readonly entry: JsonObject;
}

const MUTABILITIES = ["nonpayable", "payable", "view", "pure"];

function entriesOf(parameters: readonly Parameter[]): JsonObject[] {
  return parameters.map(({ name, base, components, dimensions }: Parameter): JsonObject => ({
    name,
    type: base + dimensions.map((length: number | null): string => `[${length ?? ""}]`).join(""),
    ...(base === "tuple" && { components: entriesOf(components) }),
  }));
}

/** Takes what Solidity or ethers would write: `function f(uint a) external payable returns (bool)`. */
function fromSignature(text: string, name: string): AbiFunction {
  try {
    const tokens = new Tokens(text.replace(/\btuple\(/g, "("));
    if (!tokens.sees("function", "(")) tokens.take("function");
    const [call] = checkCalls([parseCall(tokens)]) as [CallDeclaration];
    let stateMutability = "nonpayable";
    let outputs: readonly Parameter[] = [];
    while (tokens.peek().kind !== "end") {
      if (tokens.sees("returns")) outputs = checkCalls([parseCall(tokens)])[0]?.parameters ?? [];
      else if (MUTABILITIES.includes(tokens.peek().text)) stateMutability = tokens.next().text;
      else if (!tokens.take("external") && !tokens.take("public")) tokens.unexpected("the end of the signature");
    }
    const entry = {
      type: "function",
      name: call.name,
      inputs: entriesOf(call.parameters),
      outputs: entriesOf(outputs),
      stateMutability,
    };
    return { ...call, entry };
  } catch (error: unknown) {
    if (error instanceof SourceFault) refuse(name, error.message);
    throw error;
  }
}

function word(value: unknown, name: string, pattern: RegExp, expected: string): string {
  return pattern.test(readString(value, name)) ? (value as string) : refuse(name, mismatch(expected, value));
}

function parameterList(json: unknown, name: string, depth = 0): string {
  if (depth > MAX_NESTING) refuse(name, "its tuples are nested too deeply");
  const parameter = (item: unknown, place: string): string => {
    const { type, components, name: label = "" } = readObject(item, place);
    const text = word(type, `${place}.type`, /^[a-z]+\d*(?:\[\d*\])*$/, "an ABI type");
    const members = (): string => parameterList(components, `${place}.components`, depth + 1);
    return `${text.replace(/^tuple/, members)} ${word(label, `${place}.name`, /^\w*$/, "a name")}`;
  };
  return `(${listOf(parameter)(json ?? [], name).join(", ")})`;
}

/** An entry of a JSON ABI, or a signature. */
export function readFunction(json: unknown, name: string): AbiFunction {
  if (typeof json === "string") return fromSignature(json, name);
  const { type, name: label, inputs, outputs, stateMutability = "nonpayable" } = readObject(json, name);
  if (type === "receive") return fromSignature("receive() payable", name);
  const parts = [
    word(label, `${name}.name`, /^\w+$/, "a name") + parameterList(inputs, `${name}.inputs`),
    oneOf(...MUTABILITIES)(stateMutability, `${name}.stateMutability`),
    `returns ${parameterList(outputs, `${name}.outputs`)}`,
  ];
  return fromSignature(`function ${parts.join(" ")}`, name);
}

readFunction.schema = { type: ["string", "object"], description: "A function's signature, or its entry in a JSON ABI" };

function isFunction(entry: unknown): boolean {
  if (typeof entry === "string") return !/^\s*(?:event|error|constructor|fallback)\b/.test(entry);
  return !isObject(entry) || !["event", "error", "constructor", "fallback"].includes(entry.type as string);
}

/** A JSON ABI, a list of signatures, or an artifact that has an `abi`. The functions come in order of signature. */
export function readAbi(json: unknown, name: string): AbiFunction[] {
  const entries = isObject(json) ? json.abi : json;
  if (!isArray(entries)) refuse(name, mismatch("a JSON ABI, which is an array", json));
  const bySelector = new Map<string, AbiFunction>();
  for (const [index, entry] of entries.entries()) {
    if (!isFunction(entry)) continue;
    const each = readFunction(entry, `${name}[${index}]`);
    const earlier = bySelector.get(each.selector);
    if (earlier !== undefined)
      refuse(`${name}[${index}]`, `${each.signature} has the same selector as ${earlier.signature}`);
    bySelector.set(each.selector, each);
  }
  if (bySelector.size === 0) refuse(name, "it has no function");
  return [...bySelector.values()].sort((a: AbiFunction, b: AbiFunction): number =>
    compareText(a.signature, b.signature),
  );
}
readAbi.schema = {
  type: ["array", "object"],
  description: "A JSON ABI, a list of signatures, or an artifact with an `abi`",
};

/** The shortest text that `readFunction` reads as the same function. */
export function signatureText(each: AbiFunction): string {
  const { stateMutability, outputs } = each.entry;
  const returns =
    isArray(outputs) && outputs.length > 0 ? printCall(readFunction({ name: "returns", inputs: outputs }, "")) : "";
  return ["function", printCall(each), stateMutability === "nonpayable" ? "" : (stateMutability as string), returns]
    .filter(Boolean)
    .join(" ");
}
