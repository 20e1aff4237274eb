// Regular expressions in RE2's syntax, matched in linear time, and globs as one of them.
import { RE2JS, RE2JSException } from "re2js";
import { spend } from "../budget.js";
import { fail } from "../errors.js";
import { RegoArray, typeOf, type Value } from "../values/value.js";
import { ANY, builtin, INDEX, reserveText, STRING, STRINGS, wrongType, type Builtin, type Operand } from "./builtin.js";

const MOST_KEPT = 200;
const kept = new Map<string, RE2JS | undefined>();

/** A bound on the size of the program. It is taken from the text, so that a pattern is paid for before it is built. */
function weightOf(pattern: string): number {
  const outer: number[] = [];
  let [total, last] = [1, 1];
  for (const [token, least, most] of pattern.matchAll(
    /\\[^]|\[\^?\]?(?:\\[^]|\[:\w+:\]|[^\]\\])*\]?|\{(\d+)(?:,(\d*))?\}|[^]/g,
  )) {
    if (token === "(") {
      outer.push(total);
      [total, last] = [2, 1];
    } else if (token === ")") {
      [total, last] = [total + (outer.pop() ?? 0), total];
    } else if (least !== undefined) {
      const repeated = (last + 1) * Math.min(1000, Math.max(1, Number(least), Number(most ?? 0)));
      [total, last] = [total + repeated, repeated];
    } else {
      [total, last] = [total + 1, 1];
    }
  }
  return outer.reduce((sum: number, part: number): number => sum + part, total);
}

export interface Pattern {
  readonly regex: RE2JS;
  readonly weight: number;
}

/** Undefined if it is not valid. It costs the same whether or not it was kept. */
export function compiled(pattern: string): Pattern | undefined {
  spend(pattern.length);
  const weight = weightOf(pattern);
  // Unicode classes build large tables, and so does folding the case of a range beyond ASCII.
  const folds = /\(\?\w*i/.test(pattern) && /\\[xpP]|[^\0-\x7f]|\[\^/.test(pattern);
  const tables = 5000 * (pattern.match(/\\[pP]/g)?.length ?? 0) + (folds ? 50_000 * pattern.split(/[-^]/).length : 0);
  spend(50 + 4 * (weight + pattern.length) + tables);
  if (!kept.has(pattern)) {
    if (kept.size >= MOST_KEPT) kept.clear();
    try {
      kept.set(pattern, RE2JS.compile(pattern));
    } catch (error: unknown) {
      if (!(error instanceof RE2JSException)) throw error;
      kept.set(pattern, undefined);
    }
  }
  const regex = kept.get(pattern);
  return regex && { regex, weight };
}

const PATTERN: Operand<Pattern> = (value: Value, position: number): Pattern =>
  compiled(STRING(value, position)) ?? fail("the pattern is not a regular expression in RE2's syntax");

function spendOnSearch({ weight }: Pattern, length: number): void {
  spend(10 + Math.ceil((weight * length) / 8));
}

export function matches(pattern: Pattern, text: string): boolean {
  spendOnSearch(pattern, text.length);
  return pattern.regex.test(text);
}

interface Match {
  readonly start: number;
  readonly end: number;
  /** The whole match first. A group that took no part is empty. */
  readonly groups: readonly string[];
}

/** As Go finds them: an empty match that touches the one before does not count. A negative `most` is no limit. */
function findAll(pattern: Pattern, text: string, most = -1): Match[] {
  const matcher = pattern.regex.matcher(text);
  const found: Match[] = [];
  for (let at = 0; at <= text.length && found.length !== most;) {
    // Each search may have to read to the end.
    spendOnSearch(pattern, text.length - at);
    if (!matcher.find(at)) break;
    const [start, end] = [matcher.start(), matcher.end()];
    if (end > start || start !== found.at(-1)?.end) {
      spend(matcher.groupCount());
      const groups = Array.from(
        { length: matcher.groupCount() + 1 },
        (_: unknown, group: number): string => matcher.group(group) ?? "",
      );
      found.push({ start, end, groups });
    }
    at = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
  }
  return found;
}

function split(pattern: Pattern, text: string): Value {
  if (text === "" && pattern.regex.pattern() !== "") return new RegoArray([""]);
  const parts: string[] = [];
  let [from, lastStart] = [0, 0];
  for (const { start, end } of findAll(pattern, text)) {
    if (end > 0) parts.push(text.slice(from, start));
    [from, lastStart] = [end, start];
  }
  if (lastStart < text.length) parts.push(text.slice(from));
  return new RegoArray(parts);
}

/** In the replacement, `$1`, `${1}` and `$name` are groups, and `$$` is a dollar sign. */
function replace(text: string, pattern: Pattern, replacement: string): string {
  const names = pattern.regex.namedGroups();
  let [result, from] = ["", 0];
  for (const { start, end, groups } of findAll(pattern, text)) {
    spend(replacement.length);
    let { length } = result;
    const expand = (_: string, bare: string | undefined, braced: string | undefined): string => {
      const name = bare ?? braced;
      if (name === undefined) return "$";
      const group = groups[Object.hasOwn(names, name) ? (names[name] as number) : Number(name)] ?? "";
      reserveText((length += group.length));
      return group;
    };
    result += text.slice(from, start) + replacement.replace(/\$(?:\$|(\w+)|\{(\w+)\})/g, expand);
    reserveText(result.length);
    from = end;
  }
  return result + text.slice(from);
}

function literally(text: string): string {
  return text.replace(/[^\w\u0080-\uffff]/g, (unit: string): string => `\\x{${unit.charCodeAt(0).toString(16)}}`);
}

/** With none, `.` is the delimiter. With `null` there is none. */
const DELIMITERS: Operand<string> = (value: Value, position: number): string => {
  if (value === null) return "";
  if (!(value instanceof RegoArray)) wrongType(position, "one of {array, null}", typeOf(value));
  const delimiters = STRINGS(value, position);
  if (delimiters.some((each: string): boolean => !/^.$/su.test(each)))
    wrongType(position, "array of characters", "a longer string");
  return delimiters.join("") || ".";
};

function matchesGlob(glob: string, delimiters: string, text: string): boolean {
  const one = delimiters === "" ? "." : `[^${literally(delimiters)}]`;
  spend(glob.length * one.length);
  let depth = 0;
  const translate = (
    token: string,
    negation: string | undefined,
    members: string | undefined,
    close: string | undefined,
  ): string => {
    if (members !== undefined) {
      if (close === "") fail("the pattern has a `[` that is not closed");
      const items = members.replace(/\\(.)|[^-]/gsu, (item: string, escaped: string | undefined): string =>
        literally(escaped ?? item),
      );
      return `[${negation === "" ? "" : "^"}${items}]`;
    }
    if (token === "**") return ".*";
    if (token === "*" || token === "?") return token === "*" ? `${one}*` : one;
    if (token === "{") depth++;
    if (depth > 0 && "{,}".includes(token)) {
      if (token === "}") depth--;
      return token === "," ? "|" : token === "{" ? "(?:" : ")";
    }
    return literally(token.length > 1 ? token.replace(/^\\/, "") : token);
  };
  const source = glob.replace(/\[(!?)((?:\\.|[^\]\\])*)(\]?)|\*\*|\\.|./gsu, translate);
  return matches(compiled(`(?s)^(?:${source})$`) ?? fail("the pattern is not a glob"), text);
}

export const REGEX: readonly Builtin[] = [
  builtin("regex.match", [PATTERN, STRING], matches),
  builtin(
    "regex.is_valid",
    [ANY],
    (value: Value): boolean => typeof value === "string" && compiled(value) !== undefined,
  ),
  builtin("regex.split", [PATTERN, STRING], split, { spells: true }),
  builtin("regex.replace", [STRING, PATTERN, STRING], replace, { spells: true }),
  builtin(
    "regex.find_n",
    [PATTERN, STRING, INDEX],
    (pattern: Pattern, text: string, most: number): Value =>
      new RegoArray(findAll(pattern, text, most).map(({ start, end }: Match): string => text.slice(start, end))),
    { spells: true },
  ),
  builtin(
    "regex.find_all_string_submatch_n",
    [PATTERN, STRING, INDEX],
    (pattern: Pattern, text: string, most: number): Value =>
      new RegoArray(findAll(pattern, text, most).map(({ groups }: Match): Value => new RegoArray(groups))),
    { spells: true },
  ),
  builtin("glob.match", [STRING, DELIMITERS, STRING], matchesGlob),
  builtin("glob.quote_meta", [STRING], (text: string): string => text.replace(/[*?\\[\]{}]/g, "\\$&")),
];
