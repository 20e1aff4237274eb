import { PolicyEngineError } from "../error.js";
import { CompileError, SourceFault } from "../values/diagnostic.js";
import { describeLimit, MAX_SOURCE_BYTES } from "../values/limits.js";
import { exceedsBytes } from "../values/text.js";
import { check } from "./checker.js";
import { parse } from "./parser.js";
import type { Template } from "./tree.js";

/** From source to a checked tree. `file` names the source in errors. */
export function compileTemplate(text: string, file: string): Template {
  if (exceedsBytes(text, MAX_SOURCE_BYTES)) {
    throw new PolicyEngineError(`${file}: the source is larger than the limit of ${describeLimit(MAX_SOURCE_BYTES)}`);
  }
  try {
    return check(parse(text));
  } catch (error: unknown) {
    throw error instanceof SourceFault ? new CompileError(error, text, file) : error;
  }
}
