// The oracle that a bundle names. Its code is too large for bytecode, which holds its hash.
import { withContext } from "../../error.js";
import { sha256, utf8, type Hash } from "../../values/hex.js";
import { mismatch } from "../../values/json.js";
import { refuse } from "../../values/shape.js";
import { compareText, decodeText } from "../../values/text.js";
import {
  ARGS_SCHEMA_FILE,
  COMPONENT_FILE,
  SCRIPT_FILE,
  SECRETS_SCHEMA_FILE,
  SETTINGS_FILE,
  type Files,
} from "./files.js";
import { readSchema, type OracleSettings, type Schema } from "./settings.js";

export interface OracleCode {
  readonly runtime: "component" | "script";
  readonly bytes: Uint8Array;
  /** The SHA-256 of the bytes. */
  readonly hash: Hash;
}

export interface Oracle extends Omit<OracleCode, "bytes"> {
  /** Undefined if the policy came from bytecode. */
  readonly code: OracleCode | undefined;
  /** Each argument that the attester fills in, with where from: `call.from`, `call.args.to` or `intent.symbol`. */
  readonly args: Readonly<Record<string, string>>;
  /** A failed request is the oracle's to handle, and does not fail the decision. */
  readonly tolerateHttpErrors: boolean;
  readonly argsSchema: Schema | undefined;
  readonly secretsSchema: Schema | undefined;
}

/** The start of a WebAssembly component. That of a core module differs from its fifth byte on. */
const COMPONENT_PREAMBLE = [0x00, 0x61, 0x73, 0x6d, 0x0d, 0x00, 0x01, 0x00];

/** Why these bytes are not a component, if their start shows it. */
export function componentFault(bytes: Uint8Array): string | undefined {
  const matched = COMPONENT_PREAMBLE.findIndex((byte: number, index: number): boolean => bytes[index] !== byte);
  if (matched < 0) return undefined;
  return matched >= 4 ? "it is a core WebAssembly module, and an oracle is a component" : "it is not WebAssembly";
}

export function componentCode(bytes: Uint8Array): OracleCode {
  return { runtime: "component", bytes, hash: sha256(bytes) };
}

/** The code in a file of either kind. */
export function oracleCodeOf(content: string | Uint8Array): OracleCode {
  if (typeof content === "string") return scriptCode(content);
  return content[0] === 0 ? componentCode(content) : scriptCode(decodeText(content));
}

/** Its line endings do not change its hash. */
export function scriptCode(text: string): OracleCode {
  const bytes = utf8(text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n"));
  return { runtime: "script", bytes, hash: sha256(bytes) };
}

/** A folder that has both keeps the script as the component's source. */
function oracleCodeIn(files: Files): OracleCode | undefined {
  const component = files.raw(COMPONENT_FILE);
  if (component === undefined)
    return files.raw(SCRIPT_FILE) === undefined ? undefined : scriptCode(files.text(SCRIPT_FILE));
  const code = componentCode(typeof component === "string" ? utf8(component) : component);
  const fault = componentFault(code.bytes);
  if (fault !== undefined) files.warn(COMPONENT_FILE, fault);
  return code;
}

const ORIGIN = /^(?:call\.(?:from|to|client|value|data|chain_id|function)|(?:call\.args|intent)(?:\.[\w-]+)+)$/;

function readBindings(args: Readonly<Record<string, unknown>>): Record<string, string> {
  if (Object.hasOwn(args, "call")) refuse("oracle.args.call", "the attester gives the whole call under this name");
  const bindings = Object.entries(args).map(([name, origin]: [string, unknown]): [string, string] => [
    name,
    typeof origin === "string" && ORIGIN.test(origin)
      ? origin
      : refuse(
          `oracle.args.${name}`,
          mismatch("a field of the call or the intent, such as call.from, call.args.to or intent.symbol", origin),
        ),
  ]);
  return Object.fromEntries(bindings.sort(([a]: [string, string], [b]: [string, string]): number => compareText(a, b)));
}

export function readOracle(files: Files, settings: OracleSettings | undefined): Oracle | undefined {
  const code = oracleCodeIn(files);
  if (code === undefined && settings === undefined) return undefined;
  const [argsSchema, secretsSchema] = [readSchema(files, ARGS_SCHEMA_FILE), readSchema(files, SECRETS_SCHEMA_FILE)];
  return withContext(files.nameOf(SETTINGS_FILE), (): Oracle => {
    const { runtime = code?.runtime, hash = code?.hash, args = {}, tolerateHttpErrors = false } = settings ?? {};
    if (runtime === undefined || hash === undefined)
      refuse("oracle", `the bundle has no ${COMPONENT_FILE} or ${SCRIPT_FILE}`);
    if (code !== undefined && (code.hash !== hash || code.runtime !== runtime))
      refuse("oracle", "its hash and runtime are not those of the oracle's file");
    return { runtime, hash, code, args: readBindings(args), tolerateHttpErrors, argsSchema, secretsSchema };
  });
}
