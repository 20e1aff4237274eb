// Where OPA's rules would let a policy that guards money fail open, a decision follows these. docs/rego.md has why.
import { MAX_DIGITS } from "../../values/limits.js";
import { fault } from "../errors.js";
import { isInteger, isNumeric, parseNumber } from "./number.js";
import { Collection, RegoArray, RegoObject, RegoSet, typeOf, type Entry, type Value } from "./value.js";

const DECIMAL = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?\s*$/;
const HEX = /^0[xX][0-9a-fA-F]+$/;

/** Hex of one length and in lower case, such as addresses, has the same order as text and as numbers. */
function areMisordered(a: string, b: string): boolean {
  const [hexA, hexB] = [HEX.test(a), HEX.test(b)];
  if (hexA && hexB) return a.length !== b.length || /[A-FX]/.test(a + b);
  return (hexA || DECIMAL.test(a)) && (hexB || DECIMAL.test(b));
}

export function guardOrder(a: Value, b: Value): void {
  if (typeOf(a) !== typeOf(b)) {
    fault("eval_type_error", `cannot order values of different types, ${typeOf(a)} and ${typeOf(b)}`);
  }
  if (typeof a === "string" && areMisordered(a, b as string)) {
    fault("eval_type_error", "cannot order two numeric strings; convert them with to_number");
  }
}

/**
 * What the keys lead to, from the one at `from` on. JSON's keys are strings, so if it is `loose`, an integer such as a
 * chain's ID also finds the key that spells it.
 */
export function lookUp(start: Value | undefined, keys: readonly Value[], from = 0, loose = false): Value | undefined {
  let value = start;
  for (let index = from; index < keys.length; index++) {
    if (!(value instanceof Collection)) return undefined;
    const key = keys[index] as Value;
    const found = value.get(key);
    value =
      found === undefined && loose && isInteger(key) && value instanceof RegoObject ? value.get(String(key)) : found;
  }
  return value;
}

/** The same number in the other type: 1 for "1", and "1" for 1. */
export function otherSpelling(value: Value): Value | undefined {
  if (isNumeric(value)) return String(value);
  const first = typeof value === "string" && value.length <= MAX_DIGITS ? value.charCodeAt(0) : 0;
  return first >= 0x2d && first <= 0x39 && (value as string)[1] !== "x" ? parseNumber(value as string) : undefined;
}

export function lowerAddress(text: string): string {
  return text.length === 42 && HEX.test(text) ? text.toLowerCase() : text;
}

/** The value with every string that is an address in lower case. */
export function lowerAddresses(value: Value): Value {
  if (typeof value === "string") return lowerAddress(value);
  if (value instanceof RegoArray) return new RegoArray(value.items.map(lowerAddresses));
  if (value instanceof RegoSet) return new RegoSet(value.values().map(lowerAddresses));
  if (!(value instanceof RegoObject)) return value;
  const lowered = new RegoObject(
    value.entries().map(([key, item]: Entry): Entry => [lowerAddresses(key), lowerAddresses(item)]),
  );
  if (lowered.length < value.length) fault("eval_builtin_error", "two keys are one address in different letter cases");
  return lowered;
}
