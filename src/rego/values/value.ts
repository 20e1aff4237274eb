// Rego's values, with their equality and order. None changes once it is built.
import { compareText } from "../../values/text.js";
import { demandDepth, demandSize } from "../budget.js";
import { compareNumbers, Decimal, isNumeric, sizeOfNumber, type Numeric } from "./number.js";

export type Scalar = null | boolean | Numeric | string;
export type Value = Scalar | RegoArray | RegoObject | RegoSet;
export type Entry = readonly [key: Value, value: Value];

/** In Rego's order. */
export const TYPES = ["null", "boolean", "number", "string", "array", "object", "set"] as const;
export type TypeName = (typeof TYPES)[number];

export const CHARACTERS_A_UNIT = 16;

/** A unit for each value within it, as often as it occurs, and one for every 16 characters. */
export function sizeOf(value: Value): number {
  if (typeof value === "string") return 1 + (value.length >> 4);
  if (typeof value === "number" || typeof value === "boolean") return 1;
  if (value instanceof Collection) return value.size;
  return typeof value === "bigint" || value instanceof Decimal ? sizeOfNumber(value) : 1;
}

/** Refuses a value that a policy built, if it is past a budget. */
export function checked<T extends Value>(value: T): T {
  demandSize(sizeOf(value));
  if (value instanceof Collection) demandDepth(value.depth);
  return value;
}

export abstract class Collection {
  size = 1;
  depth = 1;

  abstract get length(): number;
  abstract get(key: Value): Value | undefined;
  /** In order, as are `values`. */
  abstract keys(): readonly Value[];
  abstract values(): readonly Value[];

  protected include(value: Value): void {
    this.size += sizeOf(value);
    if (value instanceof Collection && value.depth >= this.depth) this.depth = value.depth + 1;
  }
}

/** A shorter array is searched from its start. */
const INDEXED_FROM = 16;

export class RegoArray extends Collection {
  private index: Set<Value> | undefined;
  private positions: number[] | undefined;

  constructor(readonly items: readonly Value[]) {
    super();
    for (const item of items) this.include(item);
  }

  get length(): number {
    return this.items.length;
  }

  get(key: Value): Value | undefined {
    return typeof key === "number" ? this.items[key] : undefined;
  }

  keys(): readonly Value[] {
    return (this.positions ??= [...this.items.keys()]);
  }

  values(): readonly Value[] {
    return this.items;
  }

  /** JSON has no sets, so a long list of addresses arrives as an array, and must be as quick to search as a set. */
  has(plain: Value): boolean {
    if (this.items.length < INDEXED_FROM) return this.items.includes(plain);
    return (this.index ??= new Set(this.items.filter(isPlain))).has(plain);
  }
}

/** V8 hashes a longer string by its length alone, so many of them would make a map quadratic. */
const LONGEST_HASHED = 16_000;

/** Whether a JavaScript map can find it as it is. */
export function isPlain(value: Value): boolean {
  if (typeof value === "string") return value.length <= LONGEST_HASHED;
  // It hashes a bigint by its lowest word, to the same effect.
  return typeof value === "number" || typeof value === "boolean" || value === null;
}

/** Equal values have the same one, and no others do. */
function fingerprint(value: Value): string {
  if (typeof value === "string") return `"${value.length} ${value}`;
  if (!(value instanceof Collection)) return String(value);
  const keys = value instanceof RegoObject ? value.keys().map(fingerprint).join() : "";
  return `${typeOf(value)}(${keys};${value.values().map(fingerprint).join()})`;
}

/** Finds the one instance that stands for all values equal to it, by pieces of its fingerprint. */
class Instances {
  private instance: Value | undefined;
  private longer: Map<string, Instances> | undefined;

  find(value: Value, adding: boolean): Value | undefined {
    const text = fingerprint(value);
    let level = this.next(text.slice(0, LONGEST_HASHED), adding);
    for (let at = LONGEST_HASHED; at < text.length; at += LONGEST_HASHED) {
      level = level?.next(text.slice(at, at + LONGEST_HASHED), adding);
    }
    if (adding && level !== undefined) level.instance ??= value;
    return level?.instance;
  }

  private next(piece: string, adding: boolean): Instances | undefined {
    if (adding && this.longer?.has(piece) !== true) (this.longer ??= new Map()).set(piece, new Instances());
    return this.longer?.get(piece);
  }
}

/** Up to this many keys, searching an array is quicker than making a map and hashing. */
export const SEARCHED_UP_TO = 12;

/** A map from values to values. */
export class ValueMap<T> {
  private positions: Map<Value, number> | undefined;
  private instances: Instances | undefined;

  /** It keeps both arrays, in the order that keys were added. Keys that it starts with are few, plain and distinct. */
  constructor(
    readonly keys: Value[] = [],
    readonly values: T[] = [],
  ) {}

  get size(): number {
    return this.keys.length;
  }

  private positionOf(instance: Value): number {
    if (this.positions !== undefined) return this.positions.get(instance) ?? -1;
    // A call to `indexOf` would cost more than the search.
    for (let position = 0; position < this.keys.length; position++)
      if (this.keys[position] === instance) return position;
    return -1;
  }

  get(key: Value): T | undefined {
    const instance = isPlain(key) ? key : this.instances?.find(key, false);
    return instance === undefined ? undefined : this.getPlain(instance);
  }

  /** `get`, for a key that is known to be plain. */
  getPlain(key: Value): T | undefined {
    const position = this.positionOf(key);
    return position < 0 ? undefined : this.values[position];
  }

  set(key: Value, value: T): void {
    const instance = isPlain(key) ? key : ((this.instances ??= new Instances()).find(key, true) ?? key);
    const position = this.positionOf(instance);
    if (position >= 0) {
      this.values[position] = value;
      return;
    }
    this.positions?.set(instance, this.size);
    this.keys.push(instance);
    this.values.push(value);
    if (this.size === SEARCHED_UP_TO + 1) {
      this.positions = new Map(this.keys.map((each: Value, at: number): [Value, number] => [each, at]));
    }
  }

  entries(): [Value, T][] {
    return this.keys.map((key: Value, at: number): [Value, T] => [key, this.values[at] as T]);
  }

  sortedKeys(): Value[] {
    return this.keys.toSorted((a: Value, b: Value): number => compare(a, b));
  }
}

abstract class Keyed extends Collection {
  private sorted: Value[] | undefined;

  protected constructor(readonly map: ValueMap<Value>) {
    super();
  }

  get length(): number {
    return this.map.size;
  }

  get(key: Value): Value | undefined {
    return this.map.get(key);
  }

  has(key: Value): boolean {
    return this.map.get(key) !== undefined;
  }

  keys(): readonly Value[] {
    return (this.sorted ??= this.map.sortedKeys());
  }
}

export class RegoObject extends Keyed {
  private ordered: Value[] | undefined;

  /** Of two entries with one key, the later stands. It keeps a map that it is given. */
  constructor(entries: Iterable<Entry> | ValueMap<Value> = []) {
    super(entries instanceof ValueMap ? entries : new ValueMap());
    if (!(entries instanceof ValueMap)) for (const [key, value] of entries) this.map.set(key, value);
    for (const key of this.map.keys) this.include(key);
    for (const value of this.map.values) this.include(value);
  }

  values(): readonly Value[] {
    return (this.ordered ??= this.keys().map((key: Value): Value => this.get(key) as Value));
  }

  entries(): Entry[] {
    const values = this.values();
    return this.keys().map((key: Value, index: number): Entry => [key, values[index] as Value]);
  }
}

/** Each member is its own key. */
export class RegoSet extends Keyed {
  constructor(members: Iterable<Value> = []) {
    super(new ValueMap());
    for (const member of members) {
      const before = this.map.size;
      this.map.set(member, member);
      if (this.map.size > before) this.include(member);
    }
  }

  values(): readonly Value[] {
    return this.keys();
  }
}

export function typeOf(value: Value): TypeName {
  if (typeof value === "string") return "string";
  if (isNumeric(value)) return "number";
  if (typeof value === "boolean") return "boolean";
  if (value === null) return "null";
  if (value instanceof RegoArray) return "array";
  return value instanceof RegoObject ? "object" : "set";
}

export function equal(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object") return false;
  return sizeOf(a) === sizeOf(b) && compare(a, b) === 0;
}

/** Sees each pair of values that an ordering rests on. */
export type OrderGuard = (a: Value, b: Value) => void;

export function compare(a: Value, b: Value, guard?: OrderGuard): number {
  guard?.(a, b);
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  const [first, second] = [typeOf(a), typeOf(b)];
  if (first !== second) return TYPES.indexOf(first) - TYPES.indexOf(second);
  if (!(a instanceof Collection && b instanceof Collection)) return Number(a) - Number(b);

  const [left, right] = [a.values(), b.values()];
  for (let index = 0; index < left.length && index < right.length; index++) {
    const byKey = first === "object" ? compare(a.keys()[index] as Value, b.keys()[index] as Value) : 0;
    const order = byKey || compare(left[index] as Value, right[index] as Value, guard);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

/** Objects are merged key by key. Where they are not both objects, `over` stands. */
export function merge(under: Value, over: Value): Value {
  if (!(under instanceof RegoObject && over instanceof RegoObject)) return over;
  const merged = over.entries().map(([key, value]: Entry): Entry => [key, merge(under.get(key) ?? null, value)]);
  return new RegoObject([...under.entries(), ...merged]);
}
