import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const MANIFEST = "policy-engine/package.json";

export function packageVersion(): string {
  return (createRequire(import.meta.url)(MANIFEST) as { version: string }).version;
}

/** A file that ships in this package. */
export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve(MANIFEST)), path);
}
