// Offsets and lengths count code points, as Go's do.
import { demandSize, MAX_SIZE, spend } from "../budget.js";
import { fail } from "../errors.js";
import { RegoArray, typeOf, type Entry, type RegoObject, type Value } from "../values/value.js";
import { ARRAY, builtin, INDEX, OBJECT, reserveText, STRING, STRINGS, wrongType } from "./builtin.js";
import type { Builtin, Operand, Traits } from "./builtin.js";
import { sprintf } from "./sprintf.js";

/** For work that goes a character at a time. */
export function charactersOf(text: string): string[] {
  spend(text.length >> 1);
  return Array.from(text);
}

/** A search may compare the whole needle at every offset. */
function spendOnSearch(text: string, needle: string): void {
  spend(Math.ceil((text.length * Math.min(needle.length, text.length)) / 256));
}

function split(text: string, separator: string): string[] {
  spendOnSearch(text, separator);
  const parts = separator === "" ? charactersOf(text) : text.split(separator, MAX_SIZE + 1);
  demandSize(parts.length);
  spend(parts.length);
  return parts;
}

/** The text around each occurrence. The empty string occurs at both ends too. */
function around(text: string, needle: string): string[] {
  return needle === "" ? ["", ...charactersOf(text), ""] : split(text, needle);
}

function join(separator: string, parts: readonly string[]): string {
  reserveText(separator.length * parts.length);
  return parts.join(separator);
}

function indicesOf(text: string, needle: string, most: number): number[] {
  if (needle === "") fail("empty search character");
  spendOnSearch(text, needle);
  const indices: number[] = [];
  let [counted, index] = [0, 0];
  for (let at = text.indexOf(needle); at >= 0 && indices.length < most; at = text.indexOf(needle, at + 1)) {
    index += charactersOf(text.slice(counted, at)).length;
    counted = at;
    spend(1);
    indices.push(index);
  }
  return indices;
}

function substring(text: string, offset: number, length: number): string {
  if (offset < 0) fail("negative offset");
  return charactersOf(text)
    .slice(offset, length < 0 ? undefined : offset + length)
    .join("");
}

/** Each character maps to one, wherever it stands: `ß` stays, and a final `Σ` is like any other. */
function recase(name: string, change: (text: string) => string): Builtin {
  const one = (character: string): string => {
    const [changed = "", extra] = change(character);
    return extra === undefined || character === "İ" ? changed : character;
  };
  const all = (text: string): string =>
    /^[\0-\x7f]*$/.test(text) ? change(text) : charactersOf(text).map(one).join("");
  return builtin(name, [STRING], all, SPELLS);
}

/** At each offset the first pattern that matches, in order of key, is replaced. */
function replaceEach(patterns: RegoObject, text: string): string {
  const pairs = patterns.entries().map(([old, fresh]: Entry): [string, string] => {
    if (typeof old === "string" && typeof fresh === "string") return [old, fresh];
    return wrongType(1, "object of strings", `object containing ${typeOf(typeof old === "string" ? fresh : old)}`);
  });
  spend(Math.ceil((text.length * patterns.size) / 4));
  const empty = pairs[0]?.[0] === "" ? pairs.shift()?.[1] : undefined;
  let result = "";
  for (let at = 0; at <= text.length;) {
    const pair = pairs.find(([old]: [string, string]): boolean => text.startsWith(old, at));
    const character = at < text.length ? String.fromCodePoint(text.codePointAt(at) ?? 0) : "";
    result += (empty ?? "") + (pair?.[1] ?? character);
    reserveText(result.length);
    at += (pair?.[0] ?? character).length || 1;
  }
  return result;
}

function trim(text: string, cut: (character: string) => boolean, ends: "left" | "right" | "both"): string {
  const characters = charactersOf(text);
  const stays = (character: string): boolean => !cut(character);
  const first = characters.findIndex(stays);
  if (first < 0) return "";
  return characters
    .slice(ends === "right" ? 0 : first, ends === "left" ? undefined : characters.findLastIndex(stays) + 1)
    .join("");
}

function trimming(name: string, ends: "left" | "right" | "both"): Builtin {
  const compute = (text: string, cutset: string): string => {
    const cut = new Set(charactersOf(cutset));
    return trim(text, (character: string): boolean => cut.has(character), ends);
  };
  return builtin(name, [STRING, STRING], compute, SPELLS);
}

const ONE_OR_MORE: Operand<readonly string[]> = (value: Value, position: number): readonly string[] => {
  const type = typeOf(value);
  if (typeof value === "string") return [value];
  return type === "array" || type === "set"
    ? STRINGS(value, position)
    : wrongType(position, "one of {string, set, array}", type);
};

function anyMatch(name: string, end: (text: string, length: number) => string): Builtin {
  return builtin(name, [ONE_OR_MORE, ONE_OR_MORE], (texts: readonly string[], affixes: readonly string[]): boolean =>
    texts.some((text: string): boolean =>
      affixes.some((affix: string): boolean => {
        spend(1 + (affix.length >> 4));
        return end(text, affix.length) === affix;
      }),
    ),
  );
}

function contains(text: string, needle: string): boolean {
  spendOnSearch(text, needle);
  return text.includes(needle);
}

const SPELLS: Traits = { spells: true };
const TWO = [STRING, STRING] as const;

export const STRING_FUNCTIONS: readonly Builtin[] = [
  builtin("concat", [STRING, STRINGS], join, SPELLS),
  builtin("contains", TWO, contains),
  builtin("startswith", TWO, (text: string, start: string): boolean => text.startsWith(start)),
  builtin("endswith", TWO, (text: string, end: string): boolean => text.endsWith(end)),
  builtin("indexof", TWO, (text: string, needle: string): Value => indicesOf(text, needle, 1)[0] ?? -1),
  builtin("indexof_n", TWO, (text: string, needle: string): Value => new RegoArray(indicesOf(text, needle, Infinity))),
  builtin("substring", [STRING, INDEX, INDEX], substring, SPELLS),
  recase("lower", (text: string): string => text.toLowerCase()),
  recase("upper", (text: string): string => text.toUpperCase()),
  builtin("split", TWO, (text: string, separator: string): Value => new RegoArray(split(text, separator)), SPELLS),
  builtin(
    "replace",
    [STRING, STRING, STRING],
    (text: string, old: string, fresh: string): string => join(fresh, around(text, old)),
    SPELLS,
  ),
  builtin("strings.replace_n", [OBJECT, STRING], replaceEach, SPELLS),
  builtin("strings.count", TWO, (text: string, needle: string): Value => around(text, needle).length - 1),
  builtin("strings.reverse", [STRING], (text: string): string => charactersOf(text).reverse().join(""), SPELLS),
  anyMatch("strings.any_prefix_match", (text: string, length: number): string => text.slice(0, length)),
  anyMatch("strings.any_suffix_match", (text: string, length: number): string =>
    text.slice(Math.max(0, text.length - length)),
  ),
  trimming("trim", "both"),
  trimming("trim_left", "left"),
  trimming("trim_right", "right"),
  builtin(
    "trim_space",
    [STRING],
    (text: string): string => trim(text, (each: string): boolean => /\p{White_Space}/u.test(each), "both"),
    SPELLS,
  ),
  builtin(
    "trim_prefix",
    TWO,
    (text: string, start: string): string => (text.startsWith(start) ? text.slice(start.length) : text),
    SPELLS,
  ),
  builtin(
    "trim_suffix",
    TWO,
    (text: string, end: string): string => (text.endsWith(end) ? text.slice(0, text.length - end.length) : text),
    SPELLS,
  ),
  builtin("sprintf", [STRING, ARRAY], (format: string, { items }: RegoArray): string => sprintf(format, items), {
    spells: true,
    cost: 10,
  }),
];
