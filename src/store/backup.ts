// A backup is always an SQLite file, whichever kind of database it is of.
import { closeSync, existsSync, fsyncSync, linkSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sql } from "kysely";
import { messageOf, PolicyEngineError } from "../error.js";
import { copyRows, demandUnused } from "./copy-rows.js";
import { fileAt, type Location } from "./location.js";
import { migrate, schemaState } from "./migrations.js";
import type { Db } from "./schema.js";
import { fence, isFenced, unfence } from "./sqlite.js";
import { MOVED, withDatabase } from "./store.js";

export interface Copied {
  readonly tenants: number;
  readonly decisions: number;
}

/**
 * Copies a database as it stood at one moment, while a daemon may go on writing to it. A backup and a restore are both
 * this. The target appears whole or not at all, and never in place of another.
 */
export async function copyDatabase(source: Location, target: Location): Promise<Copied> {
  if (target.kind === "sqlite") return copyToFile(source, target.address);
  await withDatabase(target, demandUnused);
  // The source may have an earlier schema, and must stay as it is.
  const folder = mkdtempSync(join(tmpdir(), "policy-engine-"));
  try {
    const between = fileAt(join(folder, "copy.db"));
    const copied = await copyToFile(source, between.address);
    await withDatabase(between, migrate);
    await withDatabase(between, (from: Db): Promise<void> =>
      withDatabase(target, (to: Db): Promise<void> => copyRows(from, to)),
    );
    return copied;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The file stops taking decisions first, since two stores would each give out a whole cap. */
export async function moveDatabase(source: Location, target: Location): Promise<Copied> {
  if (source.kind !== "sqlite" || target.kind !== "postgres")
    throw new PolicyEngineError("this moves an SQLite file to a postgres:// database; for the other way, use `backup`");
  await withDatabase(target, demandUnused);
  await withDatabase(source, async (db: Db): Promise<void> => {
    if ((await schemaState(db)) === "empty") throw new PolicyEngineError("it is empty");
    if (await isFenced(db)) throw new PolicyEngineError(MOVED);
    await fence(db);
  });
  try {
    return await copyDatabase(source, target);
  } catch (error: unknown) {
    // A commit whose answer was lost has happened all the same, so the file is freed only on proof.
    await withDatabase(target, demandUnused).then(
      (): Promise<void> => withDatabase(source, unfence),
      (): void => undefined,
    );
    throw error;
  }
}

async function snapshot(source: Location, path: string): Promise<void> {
  await withDatabase(source, async (db: Db): Promise<void> => {
    const state = await schemaState(db);
    if (state === "empty") throw new PolicyEngineError("it is empty");
    // This reads every page and rebuilds every index, so a damaged source fails here.
    if (source.kind === "sqlite") return void (await sql`vacuum into ${path}`.execute(db));
    if (state === "old")
      throw new PolicyEngineError("it has an earlier release's schema; back it up with that release, or with pg_dump");
    await db
      .transaction()
      .setIsolationLevel("repeatable read")
      .execute((from: Db): Promise<void> => withDatabase(fileAt(path), (to: Db): Promise<void> => copyRows(from, to)));
  });
}

async function copyToFile(source: Location, target: string): Promise<Copied> {
  // A write-ahead log that was left behind would be replayed into the copy.
  const taken = [target, `${target}-wal`].find((path: string): boolean => existsSync(path));
  if (taken !== undefined) throw new PolicyEngineError(`${taken} exists already; move it away, or choose another name`);
  const temporary = `${target}.${process.pid}.tmp`;
  writing(target, (): void => closeSync(openSync(temporary, "wx", 0o600)));
  try {
    await snapshot(source, temporary);
    const copied = await withDatabase(fileAt(temporary), prepareCopy);
    writing(target, (): void => {
      const file = openSync(temporary, "r+");
      fsyncSync(file);
      closeSync(file);
      linkSync(temporary, target);
    });
    return copied;
  } finally {
    rmSync(temporary, { force: true });
  }
}

async function prepareCopy(db: Db): Promise<Copied> {
  await unfence(db);
  // The original goes on giving out nonces. Without its counters, the copy starts far beyond them. It goes on
  // signing too, so a member of a quorum has to copy its peers' ledgers again.
  await db.updateTable("clients").set({ next_counter: null, in_step: null }).execute();
  const sizes = await db.selectFrom("tenants").select("log_size").execute();
  const decisions = sizes.reduce((sum: number, row: { log_size: number }): number => sum + row.log_size, 0);
  return { tenants: sizes.length, decisions };
}

function writing(target: string, action: () => void): void {
  try {
    action();
  } catch (cause: unknown) {
    throw new PolicyEngineError(`failed to write ${target}: ${messageOf(cause)}`, { cause });
  }
}
