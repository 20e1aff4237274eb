import { closeSync, existsSync, fsyncSync, linkSync, openSync, rmSync } from "node:fs";
import { sql } from "kysely";
import { messageOf, PolicyEngineError } from "../error.js";
import { schemaState } from "./migrations.js";
import type { Db } from "./schema.js";
import { usingDatabase } from "./store.js";

export interface Copied {
  readonly tenants: number;
  readonly decisions: number;
}

/**
 * Copies a database as it stood at one moment, while a daemon may go on writing to it. A backup and a restore are both
 * this. The target appears whole or not at all, and never in place of another file.
 */
export async function copyDatabase(source: string, target: string): Promise<Copied> {
  // A write-ahead log that was left behind would be replayed into the copy.
  const taken = [target, `${target}-wal`].find((path: string): boolean => existsSync(path));
  if (taken !== undefined) throw new PolicyEngineError(`${taken} exists already; move it away, or choose another name`);
  const temporary = `${target}.${process.pid}.tmp`;
  writing(target, (): void => closeSync(openSync(temporary, "wx", 0o600)));
  try {
    await usingDatabase(source, false, async (db: Db): Promise<void> => {
      if ((await schemaState(db)) === "empty") throw new PolicyEngineError("it is empty");
      // This reads every page and rebuilds every index, so a damaged source fails here.
      await sql`vacuum into ${temporary}`.execute(db);
      await db.destroy();
    });
    const copied = await usingDatabase(temporary, false, prepareCopy);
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
  // The original goes on giving out nonces. Without its counters, the copy starts far beyond them.
  await db.updateTable("clients").set({ next_counter: null }).execute();
  const sizes = await db.selectFrom("tenants").select("log_size").execute();
  await db.destroy();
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
