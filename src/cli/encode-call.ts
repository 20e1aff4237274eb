// Calldata from `--function` and `--arg`, for people who have no other encoder at hand.
import { AbiCoder, FunctionFragment, type ParamType } from "ethers";
import { PolicyEngineError, withContext } from "../error.js";
import type { CallDeclaration } from "../template/tree.js";
import { isArray, mismatch, spelledInteger } from "../values/json.js";
import { parseJson } from "../values/json-parser.js";
import { readAddress, readHex, readString, refuse } from "../values/shape.js";
import { abridge, alternatives, quote } from "../values/text.js";

/** `name` is a signature, or the name of one of the policy's `call` lines. */
export function encodeCall(declared: readonly CallDeclaration[], name: string, args: readonly string[]): string {
  const fragment = fragmentOf(declared, name);
  const signature = fragment.format();
  if (args.length !== fragment.inputs.length) {
    throw new PolicyEngineError(`${signature} takes ${fragment.inputs.length} --arg, and got ${args.length}`);
  }
  if (signature === "receive()") return "0x";
  const values = fragment.inputs.map((type: ParamType, index: number): unknown => {
    const label = `--arg number ${index + 1}`;
    const text = args[index] ?? "";
    return readArgument(
      type,
      type.isArray() || type.isTuple() ? withContext(label, (): unknown => parseJson(text)) : text,
      label,
    );
  });
  return fragment.selector + AbiCoder.defaultAbiCoder().encode(fragment.inputs, values).slice(2);
}

function fragmentOf(declared: readonly CallDeclaration[], name: string): FunctionFragment {
  let signature = name;
  if (!name.includes("(")) {
    const [match, ...others] = declared.filter((call: CallDeclaration): boolean => call.name === name);
    if (match === undefined || others.length > 0) {
      const known = alternatives(declared.map((call: CallDeclaration): string => call.signature));
      const fault = `the template has ${match === undefined ? "no function" : "several functions"} named ${quote(abridge(name))}`;
      refuse(
        "--function",
        `${fault}; give a signature, such as ${known === "" ? "transfer(address,uint256)" : abridge(known, 400)}`,
      );
    }
    signature = match.signature;
  }
  try {
    return FunctionFragment.from(`function ${signature}`);
  } catch {
    return refuse("--function", mismatch("a signature such as transfer(address,uint256)", name));
  }
}

/** Stricter than ethers, which takes the text "false" as true. */
function readArgument(type: ParamType, value: unknown, name: string): unknown {
  if (type.isArray() || type.isTuple()) {
    const length = type.isTuple() ? type.components.length : type.arrayLength;
    if (!isArray(value) || (length >= 0 && value.length !== length))
      refuse(name, mismatch(`a JSON array for ${type.format()}`, value));
    return value.map((item: unknown, index: number): unknown =>
      readArgument((type.components?.[index] ?? type.arrayChildren) as ParamType, item, `${name}[${index}]`),
    );
  }
  const [, family, size] = /^([a-z]+)(\d*)$/.exec(type.type) ?? [];
  if (family === "address") return readAddress(value, name);
  if (family === "string") return readString(value, name);
  if (family === "bool") {
    if (value === true || value === "true") return true;
    return value === false || value === "false" ? false : refuse(name, mismatch("true or false", value));
  }
  if (family === "bytes") {
    const hex = readHex(value, name);
    return size === "" || hex.length === 2 + 2 * Number(size)
      ? hex
      : refuse(name, mismatch(`${String(size)} bytes`, value));
  }
  const negative = typeof value === "string" && value.startsWith("-");
  const magnitude = spelledInteger(negative ? value.slice(1) : value);
  const integer = negative && magnitude !== undefined ? -magnitude : magnitude;
  const fits =
    integer !== undefined &&
    (family === "int" ? BigInt.asIntN(Number(size), integer) : BigInt.asUintN(Number(size), integer)) === integer;
  return fits ? integer : refuse(name, mismatch(`a whole number that fits ${type.type}`, value));
}
