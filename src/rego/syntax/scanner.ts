import { SourceFault } from "../../values/diagnostic.js";
import type { Span } from "../../values/position.js";
import { scanString } from "../../values/string-literal.js";
import { abridge, quote, showable } from "../../values/text.js";

export interface Token extends Span {
  /** The `text` of a string is its value. A template's token is its opening alone. */
  readonly kind: "name" | "keyword" | "number" | "string" | "template" | "symbol" | "end";
  readonly text: string;
  /** What stands between it and the token before. */
  readonly gap: "none" | "space" | "line";
}

const KEYWORDS: ReadonlySet<string> = new Set(
  "as contains default else every false if import in not null package some true with".split(" "),
);

const PATTERNS = [
  ["name", /[A-Za-z_]\w*/y],
  ["number", /(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?/y],
  ["template", /\$["`]/y],
  ["symbol", /[:=!<>]=|&(?!&)|\|(?!\|)|\/(?![/*])|[{}()[\]<>,;:.+\-*%=]/y],
] as const;

const COMMENT = /#[^\n\r]*/y;
/** An editor may show these as a line break, so that the rest of a comment looks like code. */
const FALSE_BREAK = /[\v\f\u0085\u2028\u2029]/;

const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^&&/, "put each condition on a line of its own"],
  [/^\|\|/, "define the rule once for each alternative"],
  [/^!/, "write `not`"],
  [/^[\u201c\u201d\u201e\u2018\u2019']/, 'strings take straight double quotes (")'],
  [/^\/[/*]/, "comments start with `#`"],
  [/^\s/, "replace this special space with a plain one"],
  [/^\p{L}/u, "names are made of ASCII letters, digits and `_`"],
];

/** Reads tokens as the parser asks for them. The parser may move `at` back. */
export class Scanner {
  /** The end of the token that was taken last. */
  at: number;
  private ahead: Token | undefined;
  private aheadOf = -1;

  constructor(readonly text: string) {
    this.at = text.startsWith("\ufeff") ? 1 : 0;
  }

  peek(): Token {
    if (this.ahead === undefined || this.aheadOf !== this.at) {
      this.ahead = this.scan();
      this.aheadOf = this.at;
    }
    return this.ahead;
  }

  next(): Token {
    const token = this.peek();
    this.at = token.end;
    return token;
  }

  /** Whether the next token is this keyword or symbol. */
  sees(text: string): boolean {
    const token = this.peek();
    return token.text === text && (token.kind === "symbol" || token.kind === "keyword");
  }

  take(text: string): boolean {
    const seen = this.sees(text);
    if (seen) this.next();
    return seen;
  }

  /** `take`, if it follows with no space. */
  takeAdjacent(text: string): boolean {
    return this.text.startsWith(text, this.at) && this.take(text);
  }

  expect(text: string): void {
    if (!this.take(text)) this.unexpected(`\`${text}\``);
  }

  unexpected(expected: string, hint?: string): never {
    const token = this.peek();
    const shown = `\`${showable(abridge(this.text.slice(token.start, token.end), 40))}\``;
    const found = token.kind === "end" ? "the end of the text" : shown;
    throw new SourceFault(`expected ${expected}, found ${found}`, token, hint);
  }

  private scan(): Token {
    const { text } = this;
    let start = this.at;
    let gap: Token["gap"] = "none";
    for (let next = text[start]; next !== undefined && " \t\r\n#".includes(next); next = text[start]) {
      gap = gap === "line" || next === "\n" || next === "\r" ? "line" : "space";
      start = next === "#" ? this.endOfComment(start) : start + 1;
    }
    if (start >= text.length) return { kind: "end", text: "", start, end: start, gap };
    if (text[start] === '"' || text[start] === "`") {
      const { value, end } = text[start] === '"' ? scanString(text, start) : this.rawString(start);
      return { kind: "string", text: value, start, end, gap };
    }
    for (const [kind, pattern] of PATTERNS) {
      pattern.lastIndex = start;
      if (!pattern.test(text)) continue;
      const end = pattern.lastIndex;
      const word = text.slice(start, end);
      if (kind === "number") this.checkNumber(word, start);
      // `else.x` is a reference like any other.
      return { kind: KEYWORDS.has(word) && text[end] !== "." ? "keyword" : kind, text: word, start, end, gap };
    }
    const rest = text.slice(start, start + 2);
    const character = String.fromCodePoint(text.codePointAt(start) ?? 0);
    const hint = HABITS.find(([habit]: readonly [RegExp, string]): boolean => habit.test(rest))?.[1];
    throw new SourceFault(`unexpected character ${quote(character)}`, { start, end: start + character.length }, hint);
  }

  private endOfComment(start: number): number {
    COMMENT.lastIndex = start;
    const comment = COMMENT.exec(this.text)?.[0] ?? "#";
    const at = start + comment.search(FALSE_BREAK);
    if (at < start) return start + comment.length;
    throw new SourceFault("this comment has a character that looks like a line break", { start: at, end: at + 1 });
  }

  private checkNumber(word: string, start: number): void {
    const end = start + word.length;
    if (!/^0\d/.test(word) && !/\w/.test(this.text[end] ?? "")) return;
    const hint = /^0[xX]/.test(this.text.slice(start, start + 2)) ? "put an address or other hex in quotes" : undefined;
    throw new SourceFault("this is not a number as JSON writes one", { start, end: end + 1 }, hint);
  }

  private rawString(start: number): { value: string; end: number } {
    const end = this.text.indexOf("`", start + 1) + 1;
    if (end === 0) throw new SourceFault("this string is not closed", { start, end: start + 1 }, "end it with `");
    return { value: rawText(this.text, { start: start + 1, end: end - 1 }), end };
  }
}

/** Line endings are layout, so a file saved on Windows has the same strings. */
export function rawText(text: string, span: Span): string {
  const value = text.slice(span.start, span.end).replace(/\r\n?/g, "\n");
  if (!value.isWellFormed()) throw new SourceFault("this string has half of a surrogate pair", span);
  return value;
}
