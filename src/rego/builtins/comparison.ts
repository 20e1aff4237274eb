import { spend } from "../budget.js";
import { guardOrder } from "../values/guards.js";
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
import { ANY, builtin, type Builtin, type Host } from "./builtin.js";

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

function test(name: string, holds: (a: Value, b: Value) => boolean): Builtin {
  return { ...binary(name, holds), test: holds };
}

export const COMPARISON: readonly Builtin[] = [
  test("equal", same),
  test("neq", (a: Value, b: Value): boolean => !same(a, b)),
  binary("lt", (a: Value, b: Value, host: Host): boolean => order(a, b, host) < 0),
  binary("lte", (a: Value, b: Value, host: Host): boolean => order(a, b, host) <= 0),
  binary("gt", (a: Value, b: Value, host: Host): boolean => order(a, b, host) > 0),
  binary("gte", (a: Value, b: Value, host: Host): boolean => order(a, b, host) >= 0),
  test("internal.member_2", isMember),
  builtin("internal.member_3", [ANY, ANY, ANY], isEntry, { lazy: true }),
  builtin("type_name", [ANY], typeOf, { lazy: true }),
  ...TYPES.map((type: string): Builtin =>
    builtin(`is_${type}`, [ANY], (value: Value): boolean => typeOf(value) === type, { lazy: true }),
  ),
];
