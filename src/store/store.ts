import { EventEmitter } from "node:events";
import { closeSync, existsSync, openSync } from "node:fs";
import { sql } from "kysely";
import { messageOf, PolicyEngineError } from "../error.js";
import { DatabaseError } from "./failure.js";
import { unlock, type Keyring } from "./keyring.js";
import { locate, type Location } from "./location.js";
import { migrate, schemaState } from "./migrations.js";
import type { Db } from "./schema.js";
import { isFenced, isSqlite, openSqlite, WRITE_AHEAD } from "./sqlite.js";

export interface Store {
  readonly db: Db;
  readonly keyring: Keyring;
  /** Emits a tenant's ID after this process commits events of that tenant. Those of other processes are found by polling. */
  readonly news: EventEmitter;
}

export const DEFAULT_DATABASE = "policy-engine.db";

export const MOVED = "it was moved to PostgreSQL; to go back to it as it was then, `restore` it under another name";

/** An error that says which database it is about. */
class NamedError extends PolicyEngineError {}

/** `write` and `create` use only a server that takes writes. `create` also makes an SQLite file if there is none. */
type OpenMode = "any" | "write" | "create";

async function open({ kind, address }: Location, access: OpenMode): Promise<Db> {
  if (kind === "postgres") return (await import("./postgres.js")).openPostgres(address, access !== "any");
  if (!existsSync(address)) {
    if (access !== "create") throw new PolicyEngineError("there is no such file");
    createPrivately(address);
  }
  return openSqlite(address);
}

/** Opens a database, and closes it again if `use` throws. */
async function opening<T>(location: Location, access: OpenMode, use: (db: Db) => Promise<T>): Promise<T> {
  let db: Db | undefined;
  try {
    return await use((db = await open(location, access)));
  } catch (cause: unknown) {
    await db?.destroy();
    if (!(cause instanceof PolicyEngineError) || cause instanceof NamedError) throw cause;
    throw new NamedError(
      `database ${location.name}: ${cause instanceof DatabaseError ? cause.reason : cause.message}`,
      { cause },
    );
  }
}

/** Opens a database that exists, as it is, for as long as `use` runs. */
export function withDatabase<T>(location: Location, use: (db: Db) => Promise<T>, access: OpenMode = "any"): Promise<T> {
  return opening(location, access, async (db: Db): Promise<T> => {
    const result = await use(db);
    await db.destroy();
    return result;
  });
}

function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, "a", 0o600));
  } catch (cause: unknown) {
    throw new PolicyEngineError(`it cannot be created: ${messageOf(cause)}`, { cause });
  }
}

/** Opens a database, brings its schema up to date and unlocks it. With `create`, it uses only a server that takes writes. */
export function openStore(url: string, masterSecret: string, { create }: { create: boolean }): Promise<Store> {
  const location = locate(url);
  return opening(location, create ? "create" : "any", async (db: Db): Promise<Store> => {
    const state = await schemaState(db);
    if (state === "empty" && !create) throw new PolicyEngineError("it is empty");
    if (location.kind === "sqlite") {
      if (await isFenced(db)) throw new PolicyEngineError(MOVED);
      await sql.raw(WRITE_AHEAD).execute(db);
    }
    if (state !== "current") await migrate(db);
    return { db, keyring: await unlock(db, masterSecret), news: new EventEmitter().setMaxListeners(0) };
  });
}

/** Resolves if the database answers, and would take a write. */
export async function ping({ db }: Pick<Store, "db">): Promise<void> {
  if (isSqlite(db)) return void (await db.selectFrom("settings").select("name").execute());
  // This changes no row, and a standby refuses it all the same.
  await db.deleteFrom("settings").where("name", "is", null).execute();
  const waiting = sql`select 1 from pg_stat_activity where wait_event = 'SyncRep' and query_start < now() - interval '3 seconds'`;
  if ((await waiting.execute(db)).rows.length > 0)
    throw new DatabaseError("commits are waiting for a synchronous standby");
}
