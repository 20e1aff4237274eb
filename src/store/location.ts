import { PolicyEngineError } from "../error.js";
import { readPostgresUrl } from "./postgres-url.js";

export interface Location {
  readonly kind: "sqlite" | "postgres";
  /** The file's path, or the URL. */
  readonly address: string;
  /** What messages call it. It has no password. */
  readonly name: string;
}

export function fileAt(path: string): Location {
  return { kind: "sqlite", address: path, name: path };
}

/** A `postgres://` URL, or the path of an SQLite file, bare or after `sqlite:` or `file:`. No error repeats a URL. */
export function locate(url: string): Location {
  const path = url.replace(/^(?:sqlite|file):(?:\/\/)?/, "");
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(path)?.[1]?.toLowerCase();
  if (scheme === "postgres" || scheme === "postgresql")
    return { kind: "postgres", address: url, name: readPostgresUrl(url).name };
  if (scheme !== undefined)
    throw new PolicyEngineError(
      `a ${scheme}:// database is not supported; give a postgres:// URL, or the path of an SQLite file`,
    );
  // A URL with a slip in it must not be taken for a file's name, which messages repeat.
  if (/(?:^|\s)(?:host|dbname|password)=|postgres(?:ql)?:/i.test(path))
    throw new PolicyEngineError("give a PostgreSQL database as a postgres:// URL, with nothing before it");
  if (path === "" || path.startsWith(":"))
    throw new PolicyEngineError("the database must be a file, so that the log and the caps last");
  return fileAt(path);
}
