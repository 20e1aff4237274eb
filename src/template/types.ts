import { compareText } from "../values/text.js";

/** The position of a type in this list is its code in bytecode. */
export const TYPES = [
  "bool",
  "int",
  "uint",
  "string",
  "date",
  "address",
  "set<int>",
  "set<uint>",
  "set<string>",
  "set<date>",
  "set<address>",
] as const;

export type Type = (typeof TYPES)[number];
export type SetType = Extract<Type, `set<${string}>`>;
export type ScalarType = Exclude<Type, SetType>;
export type ElementType = Exclude<ScalarType, "bool">;

/** `int` and `uint` are bigints, a date is a number of days, and an address is a lower-case string. */
export type Element = bigint | number | string;
export type Scalar = boolean | Element;
/** A set is an array in ascending order without duplicates. */
export type Value = Scalar | readonly Element[];

export function isType(text: string): text is Type {
  return (TYPES as readonly string[]).includes(text);
}

export function isSetType(type: Type): type is SetType {
  return type.startsWith("set<");
}

export function elementType(type: SetType): ElementType {
  return type.slice("set<".length, -1) as ElementType;
}

export function isNumeric(type: Type): type is "int" | "uint" {
  return type === "int" || type === "uint";
}

/** Whether values of the two types can be equal. `int` and `uint` compare by value, alone and in sets. */
export function comparable(a: Type, b: Type): boolean {
  return a.replace("uint", "int") === b.replace("uint", "int");
}

/** Orders two elements of comparable types. */
export function compareElements(a: Element, b: Element): number {
  if (typeof a === "string") return compareText(a, b as string);
  if (a === b) return 0;
  return a < (b as bigint) ? -1 : 1;
}

/** Up to this size, a scan beats a binary search, and inserting in order beats the built-in sort. */
export const SMALL_SET = 8;

/** Makes a set of `items`, which it may reorder. It is not a hash table, which chosen elements can make quadratic. */
export function toSet(items: Element[]): Element[] {
  const sorted = sort(items);
  return sorted.filter((item: Element, index: number): boolean => index === 0 || item !== sorted[index - 1]);
}

function sort(items: Element[]): Element[] {
  if (items.length > SMALL_SET) return items.every(isPlainText) ? sortPlainText(items) : items.sort(compareElements);
  for (let next = 1; next < items.length; next++) {
    const item = items[next] as Element;
    let at = next;
    for (; at > 0 && compareElements(items[at - 1] as Element, item) > 0; at--) items[at] = items[at - 1] as Element;
    items[at] = item;
  }
  return items;
}

/** Groups that share a prefix are sorted apart, which keeps a long list of addresses within the processor's cache. */
function sortPlainText(items: readonly string[]): string[] {
  const groups = new Map<string, string[]>();
  for (const item of items) {
    const prefix = item.slice(0, 5);
    const group = groups.get(prefix);
    if (group === undefined) groups.set(prefix, [item]);
    else group.push(item);
  }
  return [...groups.keys()].sort().flatMap((prefix: string): string[] => groups.get(prefix)?.sort() ?? []);
}

/** Without surrogates, the built-in order of strings is that of code points. */
function isPlainText(item: Element): item is string {
  return typeof item === "string" && !/[\ud800-\udfff]/.test(item);
}
