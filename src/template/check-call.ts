import { SourceFault } from "../values/diagnostic.js";
import { keccak256, utf8, type Hex } from "../values/hex.js";
import { abridge, compareText } from "../values/text.js";
import { deeper } from "./parse-expression.js";
import { MODIFIERS } from "./parse-call.js";
import type { CallSyntax, ParameterSyntax } from "./syntax.js";
import type { CallDeclaration, Parameter } from "./tree.js";

const MAX_FIXED_LENGTH = 65_536;

export function checkCalls(calls: readonly CallSyntax[]): CallDeclaration[] {
  const bySelector = new Map<Hex, CallDeclaration>();
  for (const call of calls) {
    const parameters = checkParameters(call.parameters, 0);
    const signature = call.name.text + typeList(parameters);
    const selector = signature === "receive()" ? "0x" : (keccak256(utf8(signature)).slice(0, 10) as Hex);
    const earlier = bySelector.get(selector)?.signature;
    if (earlier === signature) throw new SourceFault(`\`${abridge(signature)}\` is declared twice`, call.name);
    if (earlier !== undefined) {
      throw new SourceFault(`this function has the same selector, ${selector}, as \`${abridge(earlier)}\``, call.name);
    }
    bySelector.set(selector, { name: call.name.text, parameters, signature, selector });
  }
  return [...bySelector.values()].sort((a: CallDeclaration, b: CallDeclaration): number =>
    compareText(a.signature, b.signature),
  );
}

function typeList(parameters: readonly Parameter[]): string {
  return `(${parameters.map((parameter: Parameter): string => parameter.type).join(",")})`;
}

function checkParameters(parameters: readonly ParameterSyntax[], depth: number): Parameter[] {
  const names = new Set<string>();
  return parameters.map((parameter: ParameterSyntax): Parameter => {
    const { text } = parameter.name;
    if (names.has(text)) throw new SourceFault(`two parameters are named \`${abridge(text)}\``, parameter.name);
    if (MODIFIERS.includes(text)) throw new SourceFault(`a parameter cannot be named \`${text}\``, parameter.name);
    if (text !== "") names.add(text);
    return checkParameter(parameter, depth);
  });
}

function checkParameter({ name, base, components, dimensions }: ParameterSyntax, outerDepth: number): Parameter {
  let depth = outerDepth;
  let suffix = "";
  for (const length of dimensions) {
    depth = deeper(depth, base);
    if (length !== null && (length < 1 || length > MAX_FIXED_LENGTH)) {
      throw new SourceFault(`the length of a fixed array is from 1 to ${MAX_FIXED_LENGTH}`, base);
    }
    suffix += `[${length ?? ""}]`;
  }
  if (base.text === "tuple") {
    if (components.length === 0)
      throw new SourceFault("a tuple needs members", base, "write them as in (address to, uint256 amount)");
    const members = checkParameters(components, deeper(depth, base));
    return { name: name.text, base: "tuple", components: members, dimensions, type: typeList(members) + suffix };
  }
  const elementary = elementaryType(base.text);
  if (elementary === undefined) {
    const hint = "write a contract as `address`, an enum as `uint8`, and a struct as its members in parentheses";
    throw new SourceFault(`\`${abridge(base.text)}\` is not an ABI type`, base, hint);
  }
  return { name: name.text, base: elementary, components: [], dimensions, type: elementary + suffix };
}

/** The name that the ABI uses for an elementary type. */
function elementaryType(text: string): string | undefined {
  if (["address", "bool", "string", "bytes"].includes(text)) return text;
  if (text === "uint" || text === "int") return `${text}256`;
  const [, family, digits] = /^(u?int|bytes)([1-9]\d{0,2})$/.exec(text) ?? [];
  const size = Number(digits);
  return (family === "bytes" ? size <= 32 : size <= 256 && size % 8 === 0) ? text : undefined;
}
