import { EventEmitter } from "node:events";
import { closeSync, existsSync, openSync } from "node:fs";
import { sql } from "kysely";
import { messageOf, PolicyEngineError } from "../error.js";
import { unlock, type Keyring } from "./keyring.js";
import { migrate, schemaState } from "./migrations.js";
import type { Db } from "./schema.js";
import { openSqlite, WRITE_AHEAD } from "./sqlite.js";

export interface Store {
  readonly db: Db;
  readonly keyring: Keyring;
  /** Emits a tenant's ID after this process commits events of that tenant. Those of other processes are found by polling. */
  readonly news: EventEmitter;
}

export const DEFAULT_DATABASE = "policy-engine.db";

/** The file that a database URL names: a path, bare or after `sqlite:` or `file:`. */
export function sqlitePath(url: string): string {
  const path = url.replace(/^(?:sqlite|file):(?:\/\/)?/, "");
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(path)?.[1];
  // The rest of such a URL holds a password.
  if (scheme !== undefined)
    throw new PolicyEngineError(`a ${scheme}:// database is not supported; give the path of an SQLite file`);
  if (path === "" || path.startsWith(":"))
    throw new PolicyEngineError("the database must be a file, so that the log and the caps last");
  return path;
}

/** Opens a database, and closes it again if `use` throws. Errors name the file. */
export async function usingDatabase<T>(path: string, create: boolean, use: (db: Db) => Promise<T>): Promise<T> {
  let db: Db | undefined;
  try {
    if (!existsSync(path)) {
      if (!create) throw new PolicyEngineError("there is no such file");
      createPrivately(path);
    }
    return await use((db = openSqlite(path)));
  } catch (cause: unknown) {
    await db?.destroy();
    if (!(cause instanceof PolicyEngineError)) throw cause;
    throw new PolicyEngineError(`database ${path}: ${cause.message.replace("the database failed: ", "")}`, { cause });
  }
}

function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, "a", 0o600));
  } catch (cause: unknown) {
    throw new PolicyEngineError(`it cannot be created: ${messageOf(cause)}`, { cause });
  }
}

/** Opens a database, brings its schema up to date and unlocks it. */
export function openStore(url: string, masterSecret: string, { create }: { create: boolean }): Promise<Store> {
  return usingDatabase(sqlitePath(url), create, async (db: Db): Promise<Store> => {
    const state = await schemaState(db);
    if (state === "empty" && !create) throw new PolicyEngineError("it is empty");
    await sql.raw(WRITE_AHEAD).execute(db);
    if (state !== "current") await migrate(db);
    return { db, keyring: await unlock(db, masterSecret), news: new EventEmitter().setMaxListeners(0) };
  });
}
