// The allowances that a wallet has granted, as rows. What is counted of each has a share in the ledger that never ages.
import type { OnConflictBuilder } from "kysely";
import { allowanceId, type AllowanceKey } from "../../../attestation/effects.js";
import type { Ledger } from "../../../ledger/ledger.js";
import { assetShares } from "../../../ledger/spending.js";
import { ignore } from "../../../store/queries.js";
import type { AllowanceRow, Db, Tables } from "../../../store/schema.js";

/** The time at which something with no expiry could last run. */
export const NEVER = 2 ** 40 - 1;

export function keyOfRow({ keeper, asset, spender, kind }: AllowanceRow): AllowanceKey {
  return { asset, spender, permit2: kind === "permit2" ? keeper : undefined };
}

/** The columns that name an allowance. */
export function placeOf(
  clientId: string,
  { asset, spender, permit2 }: AllowanceKey,
): Pick<AllowanceRow, "client_id" | "keeper" | "asset" | "spender" | "kind"> {
  return {
    client_id: clientId,
    keeper: permit2 ?? asset,
    asset,
    spender,
    kind: permit2 === undefined ? "token" : "permit2",
  };
}

export function allowanceRows(db: Db, clientId: string): Promise<AllowanceRow[]> {
  return db
    .selectFrom("allowances")
    .selectAll()
    .where("client_id", "=", clientId)
    .orderBy("asset")
    .orderBy("spender")
    .orderBy("keeper")
    .execute();
}

/** Gives the clients that have allowances to follow on a chain. */
export async function clientsWithAllowances(db: Db, chainId: string): Promise<string[]> {
  const rows = await db
    .selectFrom("allowances")
    .select("client_id")
    .where("open_on", "=", chainId)
    .distinct()
    .execute();
  return rows.map(({ client_id }: Pick<AllowanceRow, "client_id">): string => client_id);
}

/** Has a client's allowances read again in the next round. It gives false if none is followed. */
export async function markAllowancesDue(db: Db, clientId: string): Promise<boolean> {
  const followed = db
    .updateTable("allowances")
    .set({ tried_ms: null })
    .where("client_id", "=", clientId)
    .where("open_on", "is not", null);
  return (await followed.executeTakeFirstOrThrow()).numUpdatedRows > 0n;
}

export interface AllowanceChange {
  /** The row as it was read. It is undefined for a new allowance. */
  readonly before: AllowanceRow | undefined;
  readonly after: AllowanceRow;
  /** What was drawn on it and is counted nowhere else, and the time from which that ages. */
  readonly drawn?: { readonly amount: bigint; readonly time: number } | undefined;
}

/** Whether the rows are still as they were read. Another replica may have settled the same block meanwhile. */
export async function areUnchanged(db: Db, clientId: string, changes: readonly AllowanceChange[]): Promise<boolean> {
  const rows = changes.length === 0 ? [] : await allowanceRows(db, clientId);
  return changes.every(({ before, after }: AllowanceChange): boolean => {
    const now = rows.find((row: AllowanceRow): boolean => allowanceId(keyOfRow(row)) === allowanceId(keyOfRow(after)));
    return now?.counted === before?.counted && now?.observed_block === before?.observed_block;
  });
}

/** Saves an allowance together with its shares. The caller holds the tenant's lock. */
export async function saveAllowance(db: Db, ledger: Ledger, { before, after, drawn }: AllowanceChange): Promise<void> {
  const { client_id, keeper, asset, spender, seq, digest } = after;
  const put = async (at: number, part: string, amount: bigint, time: number): Promise<void> => {
    for (const share of assetShares(client_id, { asset, amount }, `${keeper} ${spender} ${part}`))
      await ledger.replace(at, time, share, digest);
  };
  if (before !== undefined && before.seq !== seq) await put(before.seq, "allowed", 0n, NEVER);
  if (before?.seq !== seq || before.counted !== after.counted) await put(seq, "allowed", BigInt(after.counted), NEVER);
  if (drawn !== undefined && drawn.amount > 0n)
    await put(seq, `drawn ${String(after.observed_block)}`, drawn.amount, drawn.time);
  await db
    .insertInto("allowances")
    .values(after)
    .onConflict((conflict: OnConflictBuilder<Tables, "allowances">): ReturnType<typeof conflict.doUpdateSet> =>
      conflict.columns(["client_id", "keeper", "asset", "spender"]).doUpdateSet(after),
    )
    .execute();
}

export async function addOperator(
  db: Db,
  clientId: string,
  key: AllowanceKey,
  seq: number,
  time: number,
): Promise<void> {
  await db
    .insertInto("allowances")
    .values({ ...placeOf(clientId, key), kind: "operator", counted: "0", seq, granted_at: time })
    .onConflict(ignore)
    .execute();
}

export async function markAllowanceRead(db: Db, { client_id, keeper, asset, spender }: AllowanceRow): Promise<void> {
  const own = db.updateTable("allowances").set({ tried_ms: Date.now() }).where("client_id", "=", client_id);
  await own.where("keeper", "=", keeper).where("asset", "=", asset).where("spender", "=", spender).execute();
}
