// Each kind of file that commands read.
import { withContext } from "../error.js";
import { compile, load, type Policy } from "../policy/policy.js";
import { parseJson } from "../values/json-parser.js";
import { MAX_BYTECODE_BYTES, MAX_JSON_BYTES, MAX_SOURCE_BYTES } from "../values/limits.js";
import { nameOf, readBytes, readText } from "./files.js";

export async function readTemplateFile(path: string): Promise<Policy> {
  return compile(await readText("template", path, MAX_SOURCE_BYTES), { file: nameOf(path) });
}

export async function readBytecodeFile(path: string): Promise<Policy> {
  const bytes = await readBytes("bytecode", path, MAX_BYTECODE_BYTES);
  return withContext(`failed to read bytecode ${nameOf(path)}`, (): Policy => load(bytes));
}

/** Undefined if there is no path. */
export async function readJsonFile(what: string, path: string | undefined): Promise<unknown> {
  if (path === undefined) return undefined;
  const text = await readText(what, path, MAX_JSON_BYTES);
  return withContext(`failed to parse ${what} JSON: ${nameOf(path)}`, (): unknown => parseJson(text));
}
