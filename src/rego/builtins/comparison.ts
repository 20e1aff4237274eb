import { spend } from "../budget.js";
import { fault } from "../errors.js";
import { guardOrder, otherSpelling } from "../values/guards.js";
import {
  Collection,
  compare,
  equal,
  isPlain,
  RegoArray,
  RegoSet,
  sizeOf,
  typeOf,
  TYPES,
  type Value,
} from "../values/value.js";
import { ANY, builtin, wrongType, type Builtin, type Host } from "./builtin.js";

export function order(a: Value, b: Value, { settings }: Host): number {
  if (typeof a === "number" && typeof b === "number") return a - b;
  spend(sizeOf(a) + sizeOf(b));
  return compare(a, b, settings.guarded ? guardOrder : undefined);
}

function same(a: Value, b: Value): boolean {
  spend(Math.min(sizeOf(a), sizeOf(b)));
  return equal(a, b);
}

function isMember(value: Value, collection: Value): boolean {
  if (!(collection instanceof Collection)) return false;
  const isIndexed = collection instanceof RegoSet || (collection instanceof RegoArray && isPlain(value));
  spend(isIndexed ? sizeOf(value) : collection.size);
  return isIndexed ? collection.has(value) : collection.values().some((item: Value): boolean => equal(item, value));
}

function isEntry(key: Value, value: Value, collection: Value): boolean {
  spend(sizeOf(key));
  const found = collection instanceof Collection ? collection.get(key) : undefined;
  return found !== undefined && same(found, value);
}

function binary(name: string, compute: (a: Value, b: Value, host: Host) => Value): Builtin {
  return builtin(name, [ANY, ANY], compute, { lazy: true });
}

/** In a decision, a number and the string that spells it are neither equal nor unequal: one of them is a mistake. */
function matching(name: string, matches: (a: Value, b: Value) => boolean, sense: boolean): Builtin {
  const isEquality = matches === same;
  const test = (a: Value, b: Value): boolean | undefined => {
    if (matches(a, b)) return sense;
    if (isEquality)
      return typeof a === typeof b || (typeof a !== "string" && typeof b !== "string") ? !sense : undefined;
    return b instanceof Collection && otherSpelling(a) === undefined ? !sense : undefined;
  };
  const guarded = (a: Value, b: Value, { settings }: Host): boolean => {
    if (matches(a, b)) return sense;
    if (!settings.guarded) return !sense;
    if (!isEquality && !(b instanceof Collection)) wrongType(2, "one of {array, set, object}", typeOf(b));
    spend(20);
    const [text, other] = isEquality && typeof b === "string" ? [b, a] : [a, b];
    const respelt = otherSpelling(text);
    if (respelt === undefined || !matches(respelt, other)) return !sense;
    return fault("eval_type_error", "a number is compared with the string that spells it; convert one with to_number");
  };
  return { ...binary(name, guarded), test };
}

export const COMPARISON: readonly Builtin[] = [
  matching("equal", same, true),
  matching("neq", same, false),
  binary("lt", (a: Value, b: Value, host: Host): boolean => order(a, b, host) < 0),
  binary("lte", (a: Value, b: Value, host: Host): boolean => order(a, b, host) <= 0),
  binary("gt", (a: Value, b: Value, host: Host): boolean => order(a, b, host) > 0),
  binary("gte", (a: Value, b: Value, host: Host): boolean => order(a, b, host) >= 0),
  matching("internal.member_2", isMember, true),
  builtin("internal.member_3", [ANY, ANY, ANY], isEntry, { lazy: true }),
  builtin("type_name", [ANY], typeOf, { lazy: true }),
  ...TYPES.map((type: string): Builtin =>
    builtin(`is_${type}`, [ANY], (value: Value): boolean => typeOf(value) === type, { lazy: true }),
  ),
];
