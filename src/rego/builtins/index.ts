import { builtin, STRING, type Builtin, type Host } from "./builtin.js";
import { COLLECTIONS } from "./collections.js";
import { COMPARISON } from "./comparison.js";
import { DATES } from "./dates.js";
import { DOCUMENTS } from "./documents.js";
import { ENCODING } from "./encoding.js";
import { GRAPHS } from "./graphs.js";
import { IDENTITY } from "./identity.js";
import { LISTS } from "./lists.js";
import { NUMERIC } from "./numbers.js";
import { OBJECT_FUNCTIONS } from "./objects.js";
import { QUANTITIES } from "./quantities.js";
import { REGEX } from "./regex.js";
import { SIGNATURES } from "./signatures.js";
import { STRING_FUNCTIONS } from "./strings.js";
import { TIME_FUNCTIONS } from "./time.js";

function print(line: string, { settings }: Host): true {
  settings.print?.(line);
  return true;
}

/** The compiler joins the arguments of `print` into one string. */
const DEBUGGING = [builtin("print", [STRING], print), builtin("trace", [STRING], (): true => true)];

export const BUILTINS: ReadonlyMap<string, Builtin> = new Map(
  [
    COMPARISON,
    NUMERIC,
    COLLECTIONS,
    OBJECT_FUNCTIONS,
    GRAPHS,
    STRING_FUNCTIONS,
    REGEX,
    ENCODING,
    DOCUMENTS,
    QUANTITIES,
    TIME_FUNCTIONS,
    DEBUGGING,
    IDENTITY,
    DATES,
    SIGNATURES,
    LISTS,
  ]
    .flat()
    .map((each: Builtin): [string, Builtin] => [each.name, each]),
);

const ABSENCES: readonly (readonly [RegExp, string])[] = [
  [
    /^(?:http\.send|rand\.intn|uuid\.rfc4122|net\.lookup_ip_addr|opa\.runtime|test\.sleep|io\.jwt\.(?:decode_verify|encode_sign\w*))$/,
    "its result can differ between runs, so nobody could replay a decision; bring such facts in as evidence",
  ],
  [/^(?:any|all|re_match|set_diff|cast_\w+|net\.cidr_overlap)$/, "Rego v1 removed this built-in of v0"],
  [
    /^(?:(?:io\.jwt|crypto|graphql|rego|providers|uuid|net)\.|json\.(?:patch|\w+_schema)$|regex\.(?:globs|template)_match$|strings\.render_template$)/,
    "OPA has this built-in, and this engine does not; docs/rego.md lists those that it has",
  ],
];

/** Why a function that OPA knows is not here. */
export function absenceOf(name: string): string | undefined {
  return ABSENCES.find(([names]: readonly [RegExp, string]): boolean => names.test(name))?.[1];
}
