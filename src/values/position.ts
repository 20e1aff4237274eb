/** A range of UTF-16 offsets in a text, the end excluded. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Position {
  /** From 1. */
  readonly line: number;
  /** From 1, in code points. */
  readonly column: number;
  /** The offset at which the line starts. */
  readonly lineStart: number;
}

/** Where `offset` is, under any of the three line endings. */
export function locate(text: string, offset: number): Position {
  let line = 1;
  let column = 1;
  let lineStart = 0;
  for (let i = 0; i < offset; i++) {
    const unit = text.charCodeAt(i);
    if (unit === 0x0a || (unit === 0x0d && text.charCodeAt(i + 1) !== 0x0a)) {
      line++;
      column = 1;
      lineStart = i + 1;
    } else if (unit < 0xdc00 || unit > 0xdfff) {
      column++;
    }
  }
  return { line, column, lineStart };
}
