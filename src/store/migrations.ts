// A released migration never changes. A change to the schema is a new entry.
import { Migrator, sql, type ColumnDefinitionBuilder, type Kysely, type Migration } from "kysely";
import { PolicyEngineError } from "../error.js";
import type { Db } from "./schema.js";
import { isSqlite } from "./sqlite.js";

/** A column is "name" for text or "name#" for an integer, with "?" at the end if it may be null. */
async function createTable(db: Kysely<unknown>, name: string, key: string, columns: string): Promise<void> {
  let table = db.schema.createTable<string>(name);
  for (const column of columns.trim().split(/\s+/)) {
    const constrain = (builder: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
      column.endsWith("?") ? builder : builder.notNull();
    table = table.addColumn(column.replace(/[#?]+$/, ""), column.includes("#") ? "bigint" : "text", constrain);
  }
  await table.addPrimaryKeyConstraint(`${name}_key`, key.split(" ") as never[]).execute();
}

interface IndexOptions {
  readonly name?: string;
  readonly unique?: boolean;
  /** Leave out the rows in which this column is null. */
  readonly having?: string;
}

async function createIndex(
  db: Kysely<unknown>,
  table: string,
  columns: string,
  options: IndexOptions = {},
): Promise<void> {
  const names = columns.split(" ");
  let index = db.schema
    .createIndex(`${table}_${options.name ?? names.join("_")}`)
    .on(table)
    .columns(names);
  if (options.unique === true) index = index.unique();
  if (options.having !== undefined) index = index.where(sql.ref(options.having), "is not", null);
  await index.execute();
}

async function createVersion1(db: Kysely<unknown>): Promise<void> {
  await createTable(db, "settings", "name", "name value");
  await createTable(db, "tenants", "id", "id name attester sealed_key log_size# log_head event_count# created_at#");
  await createIndex(db, "tenants", "name", { unique: true });
  await createIndex(db, "tenants", "attester", { unique: true });
  await createTable(
    db,
    "api_keys",
    "id",
    "id tenant_id owner role clients callers secret_hash created_at# revoked_at#?",
  );
  await createTable(
    db,
    "clients",
    "id",
    "id tenant_id chain_id address name? enrolled# first_block# next_counter? meters created_at#",
  );
  await createIndex(db, "clients", "tenant_id chain_id address", { unique: true });
  await createTable(db, "templates", "tenant_id id", "tenant_id id name uploaded# revoked# created_at# bytecode");
  await createTable(db, "intents", "tenant_id hash", "tenant_id hash published# revoked# created_at# sealed");
  await createTable(db, "mandates", "tenant_id id", "tenant_id id client_id mandate revoked# created_at#");

  await createTable(
    db,
    "decisions",
    "tenant_id seq",
    `tenant_id seq# id time# key_id chain_id client_id caller outcome nonce? expiry#? state? due#? settled_block#?
     transaction_hash? idempotency_key? request_hash? commitment previous hash signatures? details sealed`,
  );
  // One narrow index in the log's own order serves every filter. An index by caller would cost each commit a page a row.
  await createIndex(db, "decisions", "tenant_id seq key_id client_id caller outcome time expiry", { name: "filters" });
  await createIndex(db, "decisions", "client_id nonce", { unique: true, having: "nonce" });
  await createIndex(db, "decisions", "key_id idempotency_key", { unique: true, having: "idempotency_key" });
  await createIndex(db, "decisions", "chain_id due", { having: "due" });
  await createIndex(db, "decisions", "chain_id settled_block", { having: "settled_block" });
  await createTable(db, "checkpoints", "tenant_id size", "tenant_id size# checkpoint");

  await createTable(db, "usage", "client_id seq meter", "client_id seq# meter total_id amount counts_until# held#");
  await createIndex(db, "usage", "client_id counts_until");
  await createTable(db, "totals", "id", "id client_id meter amount");
  await createTable(db, "used_requests", "tenant_id digest", "tenant_id digest expiry#");
  await createTable(
    db,
    "approvals",
    "tenant_id id",
    "tenant_id id seq# client key_id requester status expires_at# decided_by? decided_at#? note? result_seq#?",
  );
  await createIndex(db, "approvals", "tenant_id seq");
  await createIndex(db, "approvals", "status expires_at");
  await createTable(db, "registries", "chain_id address", "chain_id address");
  await createTable(db, "chain_marks", "chain_id number", "chain_id number# hash");

  await createTable(db, "events", "tenant_id seq", "tenant_id seq# type key_id? client? time# data");
  await createTable(db, "webhooks", "id", "id tenant_id sealed events event_cursor# created_at#");
  await createTable(
    db,
    "deliveries",
    "webhook_id event_seq",
    "webhook_id event_seq# type status failures# next_attempt_ms#? created_at# attempts body",
  );
  await createIndex(db, "deliveries", "webhook_id next_attempt_ms", { having: "next_attempt_ms" });
}

async function createVersion2(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("clients").addColumn("abi", "text").execute();
  // The long column is last, so that reading the others does not read it.
  await createTable(db, "oracles", "tenant_id hash", "tenant_id hash runtime created_at# code");
  await createTable(db, "vault", "tenant_id kind name", "tenant_id kind name version sealed");
}

async function createVersion3(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("clients").addColumn("wallet_id", "text").execute();
  await db.schema.alterTable("clients").addColumn("in_vault", "bigint").execute();
  await db.schema.alterTable("decisions").addColumn("runs_until", "bigint").execute();
  await db.schema.alterTable("approvals").addColumn("request_id", "text").execute();
  await createTable(
    db,
    "wallets",
    "tenant_id id",
    "tenant_id id name platform_id? address chain_id? sealed_key? frozen# template_id intent_hash created_at#",
  );
  await createIndex(db, "wallets", "tenant_id address");
  await createTable(
    db,
    "wallet_rules",
    "tenant_id wallet_id template_id intent_hash",
    "tenant_id wallet_id template_id intent_hash sealed",
  );
  await createTable(
    db,
    "wallet_requests",
    "id",
    `id tenant_id wallet_id client_id key_id seq#? decision_id? approval_id? status broadcast# problem? nonce#? cost?
     transaction_hash? open_on? tried_ms#? created_at# signed_at#? settled_at#? results call sealed?`,
  );
  await createIndex(db, "wallet_requests", "tenant_id wallet_id id");
  await createIndex(db, "wallet_requests", "tenant_id seq", { having: "seq" });
  await createIndex(db, "wallet_requests", "client_id nonce", { having: "nonce" });
  await createIndex(db, "wallet_requests", "open_on client_id", { having: "open_on" });
}

async function createVersion4(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("clients").addColumn("in_step", "text").execute();
  await db.schema.alterTable("usage").addColumn("digest", "text").execute();
  await createIndex(db, "usage", "total_id counts_until", { having: "digest" });
}

async function createVersion5(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("decisions").addColumn("released_after", "bigint").execute();
  await createIndex(db, "decisions", "tenant_id released_after seq", { having: "released_after" });
  await createTable(db, "sessions", "hash", "hash key_id expires_at#");
  await createTable(
    db,
    "tallies",
    "tenant_id time outcome subject reason",
    "tenant_id time# outcome subject reason count#",
  );
}

async function createVersion6(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("wallet_requests").addColumn("cancelling", "bigint").execute();
  // Until now, a problem on an open transaction was what asked for it to be cancelled.
  await sql`update wallet_requests set cancelling = 1 where open_on is not null and nonce is not null and problem is not null`.execute(
    db,
  );
}

async function createVersion7(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("clients").addColumn("meter_inputs", "text").execute();
  await db.schema.alterTable("approvals").addColumn("caller", "text").execute();
  await db.schema.alterTable("approvals").addColumn("size", "bigint").execute();
  await createIndex(db, "approvals", "tenant_id client status");
}

/** SQLite cannot change a primary key, so the table is made again. */
async function addPartToUsage(db: Kysely<unknown>): Promise<void> {
  const columns = sql.raw("client_id, seq, meter, total_id, amount, counts_until, held, digest");
  await sql`create table usage_before as select ${columns} from usage`.execute(db);
  await db.schema.dropTable("usage").execute();
  await createTable(
    db,
    "usage",
    "client_id seq meter part",
    "client_id seq# meter part total_id amount counts_until# held# digest?",
  );
  await sql`insert into usage (${columns}, part) select ${columns}, '' from usage_before`.execute(db);
  await db.schema.dropTable("usage_before").execute();
  await createIndex(db, "usage", "client_id counts_until");
  await createIndex(db, "usage", "total_id counts_until", { having: "digest" });
}

async function createVersion8(db: Kysely<unknown>): Promise<void> {
  await addPartToUsage(db);
  await db.schema.alterTable("clients").addColumn("keeps_spending", "bigint").execute();
  await db.schema.alterTable("wallets").addColumn("upgraded", "bigint").execute();
  for (const column of ["effects", "settlement", "wanted", "fingerprint"])
    await db.schema.alterTable("wallet_requests").addColumn(column, "text").execute();
  for (const column of ["delegates", "uninspected", "overran"])
    await db.schema.alterTable("wallet_requests").addColumn(column, "bigint").execute();
  await createIndex(db, "wallet_requests", "client_id fingerprint", { having: "fingerprint" });
  await createTable(
    db,
    "allowances",
    "client_id keeper asset spender",
    "client_id keeper asset spender kind counted trusted#? open_on? seq# digest? granted_at# observed_block#? tried_ms#?",
  );
  await createIndex(db, "allowances", "open_on client_id", { having: "open_on" });
  await createTable(
    db,
    "wallet_retries",
    "tenant_id wallet_id idempotency_key",
    "tenant_id wallet_id idempotency_key request_id request_hash",
  );
  await sql`insert into wallet_retries (tenant_id, wallet_id, idempotency_key, request_id, request_hash)
    select r.tenant_id, r.wallet_id, d.idempotency_key, r.id, d.request_hash
    from wallet_requests r join decisions d on d.tenant_id = r.tenant_id and d.seq = r.seq
    where d.idempotency_key is not null
    on conflict do nothing`.execute(db);
}

async function createVersion9(db: Kysely<unknown>): Promise<void> {
  await db.schema.alterTable("clients").addColumn("intent_searched", "text").execute();
  for (const column of ["passed_block", "refusals", "abandoned"])
    await db.schema.alterTable("wallet_requests").addColumn(column, "bigint").execute();
  await createTable(db, "chain_gaps", "chain_id from_block", "chain_id from_block# to_block# found_at#");
  await createTable(db, "wallet_states", "client_id number", "client_id number# hash time# answers");
  // Housekeeping looks for rows by these columns every minute.
  await createIndex(db, "used_requests", "expiry");
  await createIndex(db, "sessions", "expires_at");
  await createIndex(db, "deliveries", "created_at");
  await createIndex(db, "webhooks", "tenant_id");
}

const MIGRATIONS: Readonly<Record<string, Migration>> = {
  "0001": { up: createVersion1 },
  "0002": { up: createVersion2 },
  "0003": { up: createVersion3 },
  "0004": { up: createVersion4 },
  "0005": { up: createVersion5 },
  "0006": { up: createVersion6 },
  "0007": { up: createVersion7 },
  "0008": { up: createVersion8 },
  "0009": { up: createVersion9 },
};
const HISTORY = "kysely_migration";

/** On PostgreSQL, those of the first schema in the search path. An extension's views do not count. */
async function tableNames(db: Db): Promise<string[]> {
  const query = isSqlite(db)
    ? sql<{ name: string }>`select name from sqlite_master where type = 'table' and name not like 'sqlite%'`
    : sql<{ name: string }>`select tablename as name from pg_tables where schemaname = current_schema()`;
  return (await query.execute(db)).rows.map(({ name }: { name: string }): string => name);
}

export async function dataTables(db: Db): Promise<string[]> {
  return (await tableNames(db)).filter((name: string): boolean => !name.startsWith(HISTORY));
}

/** Whether the database is ours and up to date. It throws for one that is another program's, or a later release's. */
export async function schemaState(db: Db): Promise<"empty" | "old" | "current"> {
  const names = await tableNames(db);
  if (names.every((name: string): boolean => name.startsWith(HISTORY))) return "empty";
  if (!names.includes(HISTORY) || !names.includes("decisions"))
    throw new PolicyEngineError("it is another program's database");
  const { rows } = await sql<{ name: string }>`select name from ${sql.table(HISTORY)}`.execute(db);
  if (rows.some(({ name }: { name: string }): boolean => !Object.hasOwn(MIGRATIONS, name))) {
    throw new PolicyEngineError("it was written by a later release of policy-engine");
  }
  return rows.length === Object.keys(MIGRATIONS).length ? "current" : "old";
}

export async function migrate(db: Db): Promise<void> {
  const provider = { getMigrations: (): Promise<Record<string, Migration>> => Promise.resolve(MIGRATIONS) };
  const { error } = await new Migrator({ db, provider }).migrateToLatest();
  if (error !== undefined) throw error as Error;
}
