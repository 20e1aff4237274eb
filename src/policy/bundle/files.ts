// The files of a bundle, and the one text in which `print` shows them all.
import { PolicyEngineError, withContext } from "../../error.js";
import { parseJson } from "../../values/json-parser.js";
import { decodeText, showable } from "../../values/text.js";

/** A bundle's files by their paths within it. Text may be given as its bytes. */
export type BundleFiles = Readonly<Record<string, string | Uint8Array>>;

export const SETTINGS_FILE = "bundle.json";
export const ABI_FILE = "abi.json";
export const PARAMS_SCHEMA_FILE = "params_schema.json";
export const ARGS_SCHEMA_FILE = "wasm_args_schema.json";
export const SECRETS_SCHEMA_FILE = "secrets_schema.json";
export const COMPONENT_FILE = "policy.wasm";
export const SCRIPT_FILE = "policy.js";

const NAMED = [
  SETTINGS_FILE,
  ABI_FILE,
  PARAMS_SCHEMA_FILE,
  ARGS_SCHEMA_FILE,
  SECRETS_SCHEMA_FILE,
  COMPONENT_FILE,
  SCRIPT_FILE,
];

export function isModule(path: string): boolean {
  return path.endsWith(".rego") && !path.endsWith("_test.rego");
}

export function isTemplate(path: string): boolean {
  return /^[^/]*\.template$/.test(path);
}

/** Whether the template ID depends on it. Tests and metadata are left out. */
export function isCompiled(path: string): boolean {
  return isModule(path) || isTemplate(path) || NAMED.includes(path);
}

/** Why a file that is left out may have been meant to count. */
export function doubtAbout(path: string): string | undefined {
  if (isCompiled(path)) return undefined;
  if (/\.(?:rego|template)$/i.test(path) && !/\.(?:rego|template)$/.test(path))
    return "its extension must be in lower case";
  if (/(?:^|\/)data\.(?:json|ya?ml)$/.test(path)) return "a bundle has no data files";
  const plain = (name: string): string => name.toLowerCase().replace(/[-_.]/g, "");
  const meant = NAMED.find((name: string): boolean => plain(name) === plain(path));
  return meant && `did you mean ${meant}?`;
}

/** A bundle's files in their order, and the names that errors give them. */
export class Files {
  constructor(
    private readonly contents: ReadonlyMap<string, string | Uint8Array>,
    readonly nameOf: (path: string) => string = String,
    readonly onWarning?: (warning: string) => void,
  ) {}

  warn(path: string, warning: string): void {
    this.onWarning?.(`${showable(this.nameOf(path))}: warning: ${warning}`);
  }

  get paths(): string[] {
    return [...this.contents.keys()];
  }

  raw(path: string): string | Uint8Array | undefined {
    return this.contents.get(path);
  }

  text(path: string): string {
    const content = this.contents.get(path) ?? "";
    return typeof content === "string"
      ? content
      : withContext(`failed to read ${this.nameOf(path)}`, (): string => decodeText(content));
  }

  /** Undefined if there is no such file. Any fault is blamed on the file. */
  json<T>(path: string, read: (json: unknown) => T): T | undefined {
    if (!this.contents.has(path)) return undefined;
    const text = this.text(path);
    return withContext(this.nameOf(path), (): T => read(parseJson(text)));
  }
}

/** Whether the first word, past any comments, is `package`. */
export function isRego(source: string): boolean {
  return /^package\b/.test(source.replace(/#[^\r\n]*/g, "").trimStart());
}

export type Part = readonly [path: string, text: string];

/** The first file has no heading, so that its lines have their own numbers, and a lone module is plain Rego. */
export function joinListing(parts: readonly Part[]): string {
  return parts
    .map(([path, text]: Part, index: number): string => (index === 0 ? text : `\n--- ${path}\n${text}`))
    .join("");
}

export function splitListing(listing: string, file = ""): Part[] {
  const [first = "", ...rest] = listing.split(/^--- ([\w.-]+\.(?:rego|json))(?:\r\n|\r|\n)/m);
  const parts: Part[] = [[file.endsWith(".rego") || isRego(first) ? "policy.rego" : "policy.template", first]];
  for (let index = 0; index < rest.length; index += 2) parts.push([rest[index] ?? "", rest[index + 1] ?? ""]);
  if (new Map(parts).size < parts.length) throw new PolicyEngineError("the listing has one file twice");
  return parts;
}
