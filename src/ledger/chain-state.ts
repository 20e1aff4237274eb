// What the follower remembers of each chain: the registries to watch, and marks at the blocks that it has reached.
import { unixNow } from "../async/clock.js";
import type { BlockHeader, BlockRange } from "../chains/blocks.js";
import { ignore } from "../store/queries.js";
import type { Db, Tables } from "../store/schema.js";
import type { Address } from "../values/address.js";

const KEPT_MARKS = 1024;
const WEEK = 7 * 86_400;

export async function addRegistry(db: Db, chainId: string, address: Address): Promise<void> {
  await db.insertInto("registries").values({ chain_id: chainId, address }).onConflict(ignore).execute();
}

/** Gives each registry that a client on this chain has named. */
export async function registriesOn(db: Db, chainId: string): Promise<Address[]> {
  const rows = await db.selectFrom("registries").select("address").where("chain_id", "=", chainId).execute();
  return rows.map(({ address }: { address: Address }): Address => address);
}

export async function addMark(db: Db, chainId: string, { number, hash }: BlockHeader): Promise<void> {
  await db.insertInto("chain_marks").values({ chain_id: chainId, number, hash }).onConflict(ignore).execute();
}

/** Gives a chain's marks, newest first. Without a limit it gives them all. */
export function newestMarks(db: Db, chainId: string, limit?: number): Promise<Tables["chain_marks"][]> {
  const marks = db.selectFrom("chain_marks").selectAll().where("chain_id", "=", chainId).orderBy("number", "desc");
  return (limit === undefined ? marks : marks.limit(limit)).execute();
}

export async function removeMarksAfter(db: Db, chainId: string, block: number): Promise<void> {
  await db.deleteFrom("chain_marks").where("chain_id", "=", chainId).where("number", ">", block).execute();
}

/** Drops the older marks once there are twice as many as are kept, so that most rounds write nothing. */
export async function pruneMarks(db: Db, chainId: string): Promise<void> {
  const newest = db
    .selectFrom("chain_marks")
    .select("number")
    .where("chain_id", "=", chainId)
    .orderBy("number", "desc");
  if (
    (await newest
      .limit(1)
      .offset(2 * KEPT_MARKS)
      .executeTakeFirst()) === undefined
  )
    return;
  await db
    .deleteFrom("chain_marks")
    .where("chain_id", "=", chainId)
    .where("number", "not in", newest.limit(KEPT_MARKS))
    .execute();
}

/** Notes blocks whose events could not be read. */
export async function addGap(db: Db, chainId: string, { fromBlock, toBlock }: BlockRange): Promise<void> {
  const row = { chain_id: chainId, from_block: fromBlock, to_block: toBlock, found_at: unixNow() };
  await db.insertInto("chain_gaps").values(row).onConflict(ignore).execute();
}

/** Gives the blocks from the first to the last that were found to be pruned in the past week, if any were. */
export async function recentGap(db: Db, chainId: string): Promise<BlockRange | undefined> {
  const gaps = db
    .selectFrom("chain_gaps")
    .where("chain_id", "=", chainId)
    .where("found_at", ">", unixNow() - WEEK);
  const span = gaps.select([
    db.fn.min<number | null>("from_block").as("fromBlock"),
    db.fn.max<number | null>("to_block").as("toBlock"),
  ]);
  const { fromBlock, toBlock } = await span.executeTakeFirstOrThrow();
  return fromBlock === null || toBlock === null ? undefined : { fromBlock, toBlock };
}
