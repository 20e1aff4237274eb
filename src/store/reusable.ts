// Building and compiling a query costs more than running it, so the queries that every request waits for are compiled once.
import { sql, type Compilable, type CompiledQuery, type OnConflictBuilder } from "kysely";
import { inChunks } from "./queries.js";
import type { Db, Tables } from "./schema.js";

/** Stands for an argument while a query is compiled. No real value has a NUL. */
function slot(index: number): string {
  return `\0${index}`;
}

/** For each dialect: compiled queries, by what they were made from. */
const compiled = new WeakMap<object, Map<unknown, CompiledQuery>>();

function compiledOnce<Row>(db: Db, key: unknown, build: () => Compilable<Row>): CompiledQuery<Row> {
  const { adapter } = db.getExecutor();
  let known = compiled.get(adapter);
  if (known === undefined) compiled.set(adapter, (known = new Map<unknown, CompiledQuery>()));
  let query = known.get(key);
  if (query === undefined) known.set(key, (query = build().compile()));
  return query;
}

async function run<Row>(
  db: Db,
  { query, queryId, sql: text }: CompiledQuery<Row>,
  parameters: unknown[],
): Promise<Row[]> {
  return (await db.executeQuery<Row>({ query, queryId, sql: text, parameters })).rows;
}

/** `build` may only pass its arguments on as values. It never sees the real ones. */
export function reusable<Args extends (string | number)[], Row>(
  build: (db: Db, ...args: Args) => Compilable<Row>,
): (db: Db, ...args: Args) => Promise<Row[]> {
  return (db: Db, ...args: Args): Promise<Row[]> => {
    const query = compiledOnce(db, build, (): Compilable<Row> =>
      build(db, ...(args.map((_: unknown, index: number): string => slot(index)) as Args)),
    );
    const filled = (value: unknown): unknown =>
      typeof value === "string" && value.startsWith("\0") ? args[Number(value.slice(1))] : value;
    return run(db, query, query.parameters.map(filled));
  };
}

const ROWS_A_STATEMENT = 64;

/**
 * Inserts whole rows.
 * @param replace On a conflict of the first column, set the second.
 */
export async function insertAll<Table extends keyof Tables>(
  db: Db,
  table: Table,
  rows: readonly Tables[Table][],
  replace?: readonly [string, string],
): Promise<void> {
  const columns = Object.keys(rows[0] ?? {}) as (keyof Tables[Table] & string)[];
  for (const chunk of inChunks(rows, ROWS_A_STATEMENT)) {
    const query = compiledOnce(db, `${table} ${chunk.length} ${columns.join()} ${String(replace)}`, (): Compilable => {
      const blank = Object.fromEntries(columns.map((column: string): [string, string] => [column, ""]));
      const insert = db.insertInto(table).values(chunk.map((): never => blank as never));
      if (replace === undefined) return insert;
      const [key, column] = replace;
      return insert.onConflict(
        (conflict: OnConflictBuilder<Tables, Table>): never =>
          conflict.column(key as never).doUpdateSet({ [column]: sql.ref(`excluded.${column}`) } as never) as never,
      );
    });
    const parameters: unknown[] = [];
    for (const row of chunk) for (const column of columns) parameters.push(row[column]);
    await run(db, query, parameters);
  }
}
