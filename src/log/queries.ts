// Finding rows of the log. Only this folder queries `decisions`.
import { setImmediate } from "node:timers/promises";
import { sql, type Compilable } from "kysely";
import type { NonceEvent } from "../chains/family.js";
import type { Outcome } from "../policy/decision.js";
import { reusable } from "../store/reusable.js";
import type { ClientRow, Db, DecisionRow } from "../store/schema.js";
import type { Address } from "../values/address.js";
import type { Hash } from "../values/hex.js";
import { detailsOf } from "./rows.js";

/** A search that may match little covers this many rows at a time, and lets requests through in between. */
export const SEARCH_SPAN = 20_000;

export function rowAt(db: Db, tenantId: string, seq: number): Promise<DecisionRow | undefined> {
  return db
    .selectFrom("decisions")
    .selectAll()
    .where("tenant_id", "=", tenantId)
    .where("seq", "=", seq)
    .executeTakeFirst();
}

/** Gives the rows with these numbers, oldest first. */
export async function rowsAt(db: Db, tenantId: string, seqs: readonly number[]): Promise<DecisionRow[]> {
  if (seqs.length === 0) return [];
  return db
    .selectFrom("decisions")
    .selectAll()
    .where("tenant_id", "=", tenantId)
    .where("seq", "in", seqs)
    .orderBy("seq")
    .execute();
}

/** A row matches if it meets every condition that is given. */
export interface RowFilter {
  /** The range of row numbers, both ends included. */
  readonly firstSeq?: number | undefined;
  readonly lastSeq?: number | undefined;
  readonly clientIds?: readonly string[] | undefined;
  readonly keyId?: string | undefined;
  readonly caller?: Address | undefined;
  readonly outcome?: Outcome | undefined;
  readonly state?: DecisionRow["state"] | undefined;
  /** The range of times at which the row was decided. */
  readonly since?: number | undefined;
  readonly until?: number | undefined;
  /** The row's attestation expires at this time or later. */
  readonly expiresFrom?: number | undefined;
  /** What a vault wallet signed for the row could run at this time or later. */
  readonly runsFrom?: number | undefined;
}

/** Gives the numbers of the first rows that match, in the given order. It does not read the rows, which can be large. */
export async function findSeqs(
  db: Db,
  tenantId: string,
  filter: RowFilter,
  limit: number,
  order: "asc" | "desc" = "asc",
): Promise<number[]> {
  if (filter.clientIds?.length === 0) return [];
  const conditions = [
    ["seq", ">=", filter.firstSeq],
    ["seq", "<=", filter.lastSeq],
    ["client_id", "in", filter.clientIds],
    ["key_id", "=", filter.keyId],
    ["caller", "=", filter.caller],
    ["outcome", "=", filter.outcome],
    ["state", "=", filter.state],
    ["time", ">=", filter.since],
    ["time", "<=", filter.until],
    ["expiry", ">=", filter.expiresFrom],
    ["runs_until", ">=", filter.runsFrom],
  ] as const;
  let query = db.selectFrom("decisions").select("seq").where("tenant_id", "=", tenantId);
  for (const [column, operator, value] of conditions)
    if (value !== undefined) query = query.where(column, operator, value);
  return (await query.orderBy("seq", order).limit(limit).execute()).map(({ seq }: { seq: number }): number => seq);
}

/** Gives the first rows that match, oldest first. */
export async function findRows(db: Db, tenantId: string, filter: RowFilter, limit: number): Promise<DecisionRow[]> {
  return rowsAt(db, tenantId, await findSeqs(db, tenantId, filter, limit));
}

/** Gives the newest rows that match, newest first, from among the rows up to `lastSeq`. */
export async function findNewestRows(
  db: Db,
  tenantId: string,
  filter: RowFilter & { readonly lastSeq: number },
  limit: number,
): Promise<DecisionRow[]> {
  const seqs: number[] = [];
  for (let { lastSeq } = filter; lastSeq > 0 && seqs.length < limit; lastSeq -= SEARCH_SPAN) {
    const span = { ...filter, firstSeq: lastSeq - SEARCH_SPAN + 1, lastSeq };
    seqs.push(...(await findSeqs(db, tenantId, span, limit - seqs.length, "desc")));
    await setImmediate();
  }
  return (await rowsAt(db, tenantId, seqs)).reverse();
}

/** Gives the latest row of each client that has one. */
export async function latestRowOfEachClient(db: Db, tenantId: string): Promise<DecisionRow[]> {
  const latest = db
    .selectFrom("decisions")
    .select(db.fn.max<number>("seq").as("seq"))
    .where("tenant_id", "=", tenantId)
    .groupBy("client_id");
  return db
    .selectFrom("decisions")
    .selectAll()
    .where("tenant_id", "=", tenantId)
    .where("seq", "in", latest)
    .orderBy("client_id")
    .execute();
}

const selectByNonce = reusable((db: Db, clientId: string, nonce: string): Compilable<DecisionRow> =>
  db.selectFrom("decisions").selectAll().where("client_id", "=", clientId).where("nonce", "=", nonce),
);

/** The digest of the client's attestation that has this nonce, if the log has one. */
export async function digestOfNonce(db: Db, clientId: string, nonce: bigint): Promise<Hash | undefined> {
  const [row] = await selectByNonce(db, clientId, String(nonce));
  return row && detailsOf(row).digest;
}

/** The rows whose nonce an event is about, in every tenant that has the event's client among `clients`. */
export async function rowsOfNonce(
  db: Db,
  clients: readonly ClientRow[],
  { client, nonce, registry }: NonceEvent,
): Promise<DecisionRow[]> {
  const rows: DecisionRow[] = [];
  for (const { id, address } of clients)
    if (address === client) rows.push(...(await selectByNonce(db, id, String(nonce))));
  return rows.filter((row: DecisionRow): boolean => detailsOf(row).binding.registry === registry);
}

/** The rows of the requests that an API key made under any of these idempotency keys. */
export function rowsOfIdempotencyKeys(db: Db, keyId: string, keys: readonly string[]): Promise<DecisionRow[]> {
  return db
    .selectFrom("decisions")
    .selectAll()
    .where("key_id", "=", keyId)
    .where("idempotency_key", "in", keys)
    .execute();
}

/** The rows on a chain, in any tenant, whose state was read from a block after this one. */
export function rowsSettledAfter(db: Db, chainId: string, block: number, limit: number): Promise<DecisionRow[]> {
  return db
    .selectFrom("decisions")
    .selectAll()
    .where("chain_id", "=", chainId)
    .where("settled_block", ">", block)
    .limit(limit)
    .execute();
}

/** The rows on a chain, in any tenant, whose attestation expired before `time` and still holds its shares. */
export function overdueRows(
  db: Db,
  chainId: string,
  time: number,
  limit: number,
  skipped: number,
): Promise<DecisionRow[]> {
  return db
    .selectFrom("decisions")
    .selectAll()
    .where("chain_id", "=", chainId)
    .where("due", "<", time)
    .orderBy("due")
    .limit(limit)
    .offset(skipped)
    .execute();
}

/** A row whose shares were released, and the size that the log had at that moment. */
export interface Release {
  readonly seq: number;
  readonly logSize: number;
}

/** Gives the releases that came after this one, in the order in which they happened. */
export function releasesAfter(db: Db, tenantId: string, { logSize, seq }: Release, limit: number): Promise<Release[]> {
  return db
    .selectFrom("decisions")
    .select(["seq", sql<number>`released_after`.as("logSize")])
    .where("tenant_id", "=", tenantId)
    .where("released_after", "is not", null)
    .where(sql<boolean>`(released_after, seq) > (${logSize}, ${seq})`)
    .orderBy("released_after")
    .orderBy("seq")
    .limit(limit)
    .execute();
}

/** Gives the time of the earliest decision on a chain that the follower has yet to settle. */
export async function earliestUnsettled(db: Db, chainId: string): Promise<number | undefined> {
  const open = db.selectFrom("decisions").where("chain_id", "=", chainId).where("due", "is not", null);
  return (await open.select(db.fn.min("time").as("time")).executeTakeFirst())?.time ?? undefined;
}

export async function hasUnsettled(db: Db, chainId: string): Promise<boolean> {
  const open = db.selectFrom("decisions").select("due").where("chain_id", "=", chainId).where("due", "is not", null);
  return (await open.limit(1).executeTakeFirst()) !== undefined;
}
