// Copies every row from a database of one kind to one of the other.
import { sql } from "kysely";
import { PolicyEngineError } from "../error.js";
import { dataTables, migrate, schemaState } from "./migrations.js";
import { insertAll } from "./reusable.js";
import type { Db, Tables } from "./schema.js";
import { isSqlite } from "./sqlite.js";

type Table = keyof Tables;
type Row = Tables[Table];

/** An oracle's code can be tens of megabytes. */
function pageSize(table: Table): number {
  return table === "oracles" ? 1 : 256;
}

async function* sqlitePages(db: Db, table: Table): AsyncGenerator<Row[]> {
  for (let after = 0; ;) {
    const page = sql<{
      place: number;
    }>`select rowid as place, * from ${sql.table(table)} where rowid > ${after} order by rowid limit ${pageSize(table)}`;
    const { rows } = await page.execute(db);
    if (rows.length === 0) return;
    yield rows.map(({ place, ...row }: { place: number }): Row => ((after = place), row as Row));
  }
}

async function* postgresPages(db: Db, table: Table): AsyncGenerator<Row[]> {
  await sql`declare pages no scroll cursor for select * from ${sql.table(table)}`.execute(db);
  for (;;) {
    const { rows } = await sql<Row>`fetch ${sql.lit(pageSize(table))} from pages`.execute(db);
    if (rows.length === 0) break;
    yield rows;
  }
  await sql`close pages`.execute(db);
}

/** What has a schema and no row is what a copy that was cut short leaves. */
export async function demandUnused(db: Db): Promise<void> {
  if (
    (await schemaState(db)) === "empty" ||
    (await db.selectFrom("settings").select("name").executeTakeFirst()) === undefined
  )
    return;
  throw new PolicyEngineError("it is in use already; give an empty database");
}

/** All of them or none. `source` must stand still, and have this release's schema. */
export async function copyRows(source: Db, target: Db): Promise<void> {
  await demandUnused(target);
  await migrate(target);
  await target.transaction().execute(async (db: Db): Promise<void> => {
    for (const table of (await dataTables(db)) as Table[]) {
      for await (const rows of (isSqlite(source) ? sqlitePages : postgresPages)(source, table))
        await insertAll(db, table, rows);
    }
  });
}
