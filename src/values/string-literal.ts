import { SourceFault } from "./diagnostic.js";

/** Reads the string literal, with JSON's escapes, whose opening quote is at `start`. */
export function scanString(text: string, start: number): { value: string; end: number } {
  let escaped = false;
  for (let i = start + 1; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit === 0x22) {
      const value = escaped ? (JSON.parse(text.slice(start, i + 1)) as string) : text.slice(start + 1, i);
      // Half of a surrogate pair has no UTF-8 form, so two different strings would hash alike.
      if (!value.isWellFormed())
        throw new SourceFault("this string has half of a surrogate pair", { start, end: i + 1 });
      return { value, end: i + 1 };
    }
    if (unit === 0x0a || unit === 0x0d) break;
    if (unit < 0x20) {
      throw new SourceFault(
        "a string cannot hold a raw control character",
        { start: i, end: i + 1 },
        "write a tab as \\t",
      );
    }
    if (unit === 0x5c) {
      if (!/^(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/.test(text.slice(i + 1, i + 6))) {
        throw new SourceFault("unknown escape in a string", { start: i, end: i + 2 }, "write a backslash as \\\\");
      }
      escaped = true;
      i++;
    }
  }
  throw new SourceFault("this string is not closed", { start, end: start + 1 }, 'end it with " on the same line');
}
