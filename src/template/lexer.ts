import { SourceFault } from "../values/diagnostic.js";
import { scanString } from "../values/string-literal.js";
import { abridge, quote, showable } from "../values/text.js";
import type { Name } from "./syntax.js";

export interface Token extends Name {
  /** No word is reserved: the parser knows a keyword by where it stands. The `text` of a string is its value. */
  readonly kind: "word" | "number" | "hex" | "string" | "symbol" | "end";
}

// A comment ends at anything that an editor may show as a line break, so it cannot hide what looks like the next line.
const BLANK = /[\s\u0085]+|#[^\n\r\v\f\u0085\u2028\u2029]*/y;
const PATTERNS = [
  ["word", /[A-Za-z_][A-Za-z0-9_]*/y],
  ["hex", /0[xX][0-9A-Za-z_]*/y],
  ["number", /\d[\d_]*/y],
  ["symbol", /[=!<>]=|[{}()[\]<>,;:.+\-*%]|\/(?![/*])/y],
] as const;

/** What people type out of habit from other languages, or get from a word processor. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^&&?/, "write `and`"],
  [/^\|\|?/, "write `or`"],
  [/^!/, "write `not`"],
  [/^(?:=<|\u2264)/, "write `<=`"],
  [/^(?:=>|\u2265)/, "write `>=`"],
  [/^\u2260/, "write `!=`"],
  [/^=/, "write `==` to compare"],
  [/^[\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb]/, 'use straight quotes (") in place of curly ones'],
  [/^['`]/, 'strings take straight double quotes (")'],
  [/^\/[/*]/, "comments start with `#`"],
  [/^[\u2212\u2013\u2014]/, "write a plain `-`"],
  [/^\p{L}/u, "names are made of ASCII letters, digits and `_`"],
];

/** The tokens of a source, read as the parser asks for them so that the first fault is the one reported. */
export class Tokens {
  private readonly ahead: Token[] = [];
  private at = 0;
  /** The token that was taken last. */
  previous: Token = { kind: "end", text: "", start: 0, end: 0 };

  constructor(private readonly source: string) {}

  peek(distance = 0): Token {
    for (;;) {
      const token = this.ahead[distance];
      if (token !== undefined) return token;
      this.ahead.push(this.scan());
    }
  }

  next(): Token {
    this.previous = this.peek();
    this.ahead.shift();
    return this.previous;
  }

  /** Whether the next tokens are these words and symbols. */
  sees(...texts: string[]): boolean {
    return texts.every((text: string, distance: number): boolean => {
      const token = this.peek(distance);
      return token.text === text && token.kind !== "string";
    });
  }

  /** Takes these words and symbols if they are all next. */
  take(...texts: string[]): boolean {
    if (!this.sees(...texts)) return false;
    for (let left = texts.length; left > 0; left--) this.next();
    return true;
  }

  expect(text: string, hint?: string): Token {
    return this.sees(text) ? this.next() : this.unexpected(`\`${text}\``, hint);
  }

  word(what: string): Token {
    return this.peek().kind === "word" ? this.next() : this.unexpected(what);
  }

  /** Items between commas, up to and including `close`. A comma may follow the last. */
  listUntil<T>(close: string, read: () => T): T[] {
    const items: T[] = [];
    while (!this.take(close)) {
      items.push(read());
      if (!this.take(",") && !this.sees(close)) this.unexpected(`\`,\` or \`${close}\``);
    }
    return items;
  }

  unexpected(expected: string, hint?: string): never {
    const token = this.peek();
    const found =
      token.kind === "end"
        ? "the end of the file"
        : `\`${showable(abridge(this.source.slice(token.start, token.end)))}\``;
    throw new SourceFault(`expected ${expected}, found ${found}`, token, hint);
  }

  private scan(): Token {
    const lastEnd = this.at;
    while (this.match(BLANK) !== undefined);
    const start = this.at;
    if (start === this.source.length) return { kind: "end", text: "", start: lastEnd, end: lastEnd };
    if (this.source[start] === '"') {
      const { value, end } = scanString(this.source, start);
      this.at = end;
      return { kind: "string", text: value, start, end };
    }
    for (const [kind, pattern] of PATTERNS) {
      const text = this.match(pattern);
      if (text !== undefined) return { kind, text, start, end: this.at };
    }
    throw this.strayCharacter(start);
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.source)) return undefined;
    return this.source.slice(this.at, (this.at = pattern.lastIndex));
  }

  private strayCharacter(start: number): SourceFault {
    const rest = this.source.slice(start, start + 2);
    for (const [pattern, hint] of HABITS) {
      const found = pattern.exec(rest)?.[0];
      if (found !== undefined)
        return new SourceFault(`unexpected \`${found}\``, { start, end: start + found.length }, hint);
    }
    const [character = ""] = rest;
    return new SourceFault(`unexpected character ${quote(character)}`, { start, end: start + character.length });
  }
}
