// Highlighting. It only colours: what a text means is for the compiler to say.
import { StreamLanguage, type StringStream } from "@codemirror/language";
import type { Language } from "./drafts.js";

type Patterns = readonly (readonly [RegExp, string])[];

const LITERALS: Patterns = [
  [/^"(?:[^"\\]|\\.)*"?/, "string"],
  [/^(?:0x[0-9a-f]*|\d[\d_]*(?:\.\d+)?(?:e[+-]?\d+|[smhd]\b)?)/i, "number"],
  [/^(?:true|false|null)\b/, "bool"],
];

function languageOf(patterns: Patterns): StreamLanguage<unknown> {
  return StreamLanguage.define({
    token(stream: StringStream): string | null {
      // After a dot, a word is a field's name whatever it spells.
      if (stream.match(/^\.[A-Za-z_]\w*/) !== null) return null;
      for (const [pattern, name] of [...patterns, ...LITERALS]) if (stream.match(pattern) !== null) return name;
      if (stream.match(/^\w+/) === null) stream.next();
      return null;
    },
    languageData: { commentTokens: { line: "#" } },
  });
}

export const SYNTAX: Readonly<Record<Language | "json", StreamLanguage<unknown>>> = {
  template: languageOf([
    [/^#.*/, "comment"],
    [/^(?:intent|evidence|call|now|oracle|identity|movement|effect|wallet)(?=\.)/, "namespace"],
    [
      /^(?:name|call|intent|evidence|requires|from|by|and|or|not|in|subset|superset|of|total|count)\b(?!\s*:)|^(?:optional|review)\b/,
      "keyword",
    ],
    [/^(?:bool|u?int\d*|string|date|address|set|bytes\d*)\b(?!\s*:)/, "typeName"],
  ]),
  rego: languageOf([
    [/^#.*/, "comment"],
    [/^`[^`]*`?/, "string"],
    [/^(?:package|import|default|if|else|contains|some|every|in|not|with|as)\b/, "keyword"],
    [/^(?:input|data)\b/, "namespace"],
    [/^[a-z_][\w.]*(?=\()/, "typeName"],
  ]),
  json: languageOf([[/^"(?:[^"\\]|\\.)*"(?=\s*:)/, "namespace"]]),
};
