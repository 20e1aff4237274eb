// Between JSON, as the rest of the project holds it, and Rego's values.
import { ExactNumber } from "../../values/exact-number.js";
import { isArray, isObject, mismatch, type Json } from "../../values/json.js";
import { MAX_DIGITS, MAX_NESTING } from "../../values/limits.js";
import { abridge, quote } from "../../values/text.js";
import { lowerAddress } from "./guards.js";
import { Decimal, fromExact, parseNumber } from "./number.js";
import { jsonEntries } from "./text.js";
import { Collection, RegoArray, RegoObject, ValueMap, type Value } from "./value.js";

/** `.name`, `[3]` or `["two words"]`. */
export function pathStep(key: string | number): string {
  if (typeof key === "number") return `[${key}]`;
  return /^[A-Za-z_]\w{0,79}$/.test(key) ? `.${key}` : `[${quote(abridge(key))}]`;
}

/** More would swamp the first. */
export const MAX_INPUT_ERRORS = 20;

export interface Reading {
  /** What errors call the whole. */
  readonly name: string;
  /** Each fault is added here, and the result counts only if there is none. */
  readonly errors: string[];
  readonly lowersAddresses: boolean;
}

export function fromJson(json: unknown, { name, errors, lowersAddresses }: Reading): Value {
  const path: (string | number)[] = [];
  let tooDeep = false;
  const refuse = (fault: string): null => {
    if (errors.length < MAX_INPUT_ERRORS) errors.push(`${name}${path.map(pathStep).join("")}: ${fault}`);
    return null;
  };
  const text = (given: string): string | null => {
    if (!given.isWellFormed()) return refuse("it has half of a surrogate pair");
    return lowersAddresses ? lowerAddress(given) : given;
  };
  const within = (key: string | number, item: unknown): Value => {
    path.push(key);
    const value = read(item);
    path.pop();
    return value;
  };
  const read = (item: unknown): Value => {
    if (typeof item === "string") return text(item);
    if (typeof item === "boolean" || item === null) return item;
    if (Number.isSafeInteger(item)) return (item as number) + 0;
    if (item instanceof ExactNumber) return fromExact(item);
    if (typeof item === "bigint" || (typeof item === "number" && Number.isFinite(item) && !Number.isInteger(item))) {
      return parseNumber(String(item)) ?? refuse(`it is longer than the limit of ${MAX_DIGITS} digits`);
    }
    if (!isArray(item) && !isObject(item)) return refuse(mismatch("a JSON value", item));
    // A cycle ends here too.
    if (tooDeep) return null;
    tooDeep = path.length >= MAX_NESTING;
    if (tooDeep) return refuse(`nesting is deeper than the limit of ${MAX_NESTING}`);
    if (isArray(item)) return new RegoArray(Array.from(item, (each: unknown, at: number): Value => within(at, each)));
    const map = new ValueMap<Value>();
    for (const given of Object.keys(item)) {
      if (item[given] === undefined) continue;
      const key = text(given);
      if (map.get(key) !== undefined) refuse("two of its keys are one address in different letter cases");
      map.set(key, within(given, item[given]));
    }
    return new RegoObject(map);
  };
  return read(json);
}

/** For a value that `fromJson` gave. */
export function toJson(value: Value): Json {
  if (value instanceof Decimal) return ExactNumber.parse(value.toString()) ?? null;
  if (!(value instanceof Collection)) return value;
  if (!(value instanceof RegoObject)) return value.values().map(toJson);
  const object = Object.create(null) as Record<string, Json>;
  for (const [key, item] of jsonEntries(value)) object[key] = toJson(item);
  return object;
}
