// Follows one chain, and settles each attestation once a confirmed block shows what became of it. A share is released
// only on proof. So an outage, a missing event or a doubt can make a cap stricter, and never looser.
import { setImmediate } from "node:timers/promises";
import { clientsWithRegistry } from "../catalog/clients.js";
import { firstBlockWhere, unlessMissing, type BlockHeader, type BlockRange } from "../chains/blocks.js";
import type { Chain, ChainView } from "../chains/chain.js";
import type { NonceEvent } from "../chains/family.js";
import { UnavailableError } from "../error.js";
import { earliestUnsettled, hasUnsettled, overdueRows, rowsOfNonce, rowsSettledAfter } from "../log/queries.js";
import { detailsOf } from "../log/rows.js";
import { inChunks } from "../store/queries.js";
import type { ClientRow, Db, DecisionRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Address } from "../values/address.js";
import { addGap, addMark, newestMarks, pruneMarks, registriesOn, removeMarksAfter } from "./chain-state.js";
import { settle, type Settlement } from "./settlement.js";

const SLICE = 200;
const PARALLEL_CALLS = 8;
/** A round reads no more pages of events than this, so that shares are released while a long outage is caught up on. */
const MOST_PAGES = 50;
/** When it is more blocks behind than this, the follower skips those in which no open attestation can have been spent. */
const FAR_BEHIND = 256;
/** A block's time can be this many seconds behind the attester's clock. */
const CLOCK_SLACK = 900;
/**
 * A node that lags leaves the blocks that it lacks out of an answer, and says nothing. So while the confirmed block is newer than
 * this, each round reads the last few blocks again.
 */
const REREAD = { seconds: 60, blocks: 8 };

export interface Followed {
  /** The confirmed block, or an earlier one if the round ended before it. */
  readonly block: number;
  readonly isCaughtUp: boolean;
  /** The blocks whose events the node has pruned. What was spent in them is settled from the registry's state. */
  readonly unseen: readonly BlockRange[];
  /** How many attestations were found to be used although no event said so. */
  readonly eventless: number;
}

interface FollowContext {
  readonly store: Store;
  readonly chainId: string;
  readonly view: ChainView;
  readonly stopping: AbortSignal;
}

/**
 * Makes one round of catching up with the chain's confirmed block. It gives undefined if there is no such block yet.
 */
export async function follow(
  store: Store,
  chain: Chain,
  view: ChainView,
  stopping: AbortSignal,
): Promise<Followed | undefined> {
  const context = { store, chainId: String(chain.chainId), view, stopping };
  const confirmed = await chain.confirmedBlock(view);
  const followed = confirmed && (await rewind(context));
  if (confirmed === undefined || followed === undefined) return undefined;
  const unseen: BlockRange[] = [];
  const reached = await readEvents(context, followed, confirmed, unseen).catch(
    async (error: unknown): Promise<never> => {
      // A node that serves no logs can still show which attestations went unused.
      if (error instanceof UnavailableError) await releaseExpired(context, confirmed, 0);
      throw error;
    },
  );
  const eventless = await releaseExpired(context, confirmed, reached.timestamp);
  return { block: reached.number, isCaughtUp: reached.number >= confirmed.number, unseen, eventless };
}

/**
 * Gives the last followed block that is still on the chain, or -1. Attestations that were settled after that block are
 * opened again, which happens only when a reorganisation is deeper than the confirmations. It gives undefined while the
 * node is behind the blocks that were followed.
 */
async function rewind({ store, chainId, view }: FollowContext): Promise<number | undefined> {
  const [newest] = await newestMarks(store.db, chainId, 1);
  if (newest === undefined) return -1;
  if (newest.number > view.head.number) return undefined;
  // A block that the node has pruned is far too old to be reorganised.
  const isOnChain = async ({ number, hash }: Pick<BlockHeader, "number" | "hash">): Promise<boolean> => {
    const reading = view.node.fetchHeader(number);
    const header = await (view.head.number - number > FAR_BEHIND ? unlessMissing(reading) : reading);
    return (header?.hash ?? hash) === hash;
  };
  if (await isOnChain(newest)) return newest.number;

  let ancestor = -1;
  for (const mark of await newestMarks(store.db, chainId)) {
    if (!(await isOnChain(mark))) continue;
    ancestor = mark.number;
    break;
  }
  const orphaned = (): Promise<DecisionRow[]> => rowsSettledAfter(store.db, chainId, ancestor, SLICE);
  for (let rows = await orphaned(); rows.length > 0; rows = await orphaned()) {
    await settle(
      store,
      rows.map((row: DecisionRow): Settlement => ({
        row,
        state: "outstanding",
        share: "open",
        block: null,
        transaction: null,
      })),
    );
    await setImmediate();
  }
  await removeMarksAfter(store.db, chainId, ancestor);
  return ancestor;
}

/** Gives the first block of a range in which an attestation that is not settled could have been spent, or else its last. */
async function firstOfInterest({ store, chainId, view }: FollowContext, range: BlockRange): Promise<number> {
  if (range.toBlock - range.fromBlock <= FAR_BEHIND) return range.fromBlock;
  const time = await earliestUnsettled(store.db, chainId);
  if (time === undefined) return range.toBlock;
  const isLateEnough = async (block: number): Promise<boolean> =>
    ((await unlessMissing(view.node.fetchHeader(block)))?.timestamp ?? time) >= time - CLOCK_SLACK;
  return (await isLateEnough(range.fromBlock))
    ? range.fromBlock
    : Math.min(range.toBlock, await firstBlockWhere(range, isLateEnough));
}

/** Gives the block up to which the events have been read. */
async function readEvents(
  context: FollowContext,
  followed: number,
  confirmed: BlockHeader,
  unseen: BlockRange[],
): Promise<BlockHeader> {
  const [{ store, chainId, view, stopping }, toBlock] = [context, confirmed.number];
  const { db } = store;
  // The clients are read after the confirmed block, so the list has every client whose attestation could be in that
  // block.
  const clients = await clientsWithRegistry(db, chainId);
  if (clients[0] === undefined) return confirmed;
  const rereads = view.head.timestamp - confirmed.timestamp < REREAD.seconds && (await hasUnsettled(db, chainId));
  const next = rereads ? Math.min(followed, toBlock - REREAD.blocks) + 1 : followed + 1;
  const fromBlock = Math.max(next, Math.min(clients[0].first_block, toBlock));
  const filter = {
    registries: await registriesOn(db, chainId),
    clients: clients.map(({ address }: ClientRow): Address => address),
    fromBlock: await firstOfInterest(context, { fromBlock, toBlock }),
    toBlock,
  };
  let [reached, pages] = [confirmed, 0];
  for await (const { events, end, range } of view.node.nonceEvents(filter)) {
    for (const chunk of inChunks(events, SLICE)) {
      const settlements: Settlement[] = [];
      for (const event of chunk) settlements.push(...(await settlementsOf(db, clients, event)));
      await settle(store, settlements);
      await setImmediate();
    }
    const last = end ?? (range.toBlock === toBlock ? confirmed : undefined);
    if (end === undefined) {
      await addGap(db, chainId, range);
      unseen.push(range);
    }
    if (last === undefined) continue;
    await addMark(db, chainId, (reached = last));
    stopping.throwIfAborted();
    if (++pages === MOST_PAGES) break;
  }
  await pruneMarks(db, chainId);
  return reached;
}

async function settlementsOf(db: Db, clients: readonly ClientRow[], event: NonceEvent): Promise<Settlement[]> {
  const { digest, block, transaction } = event;
  return (await rowsOfNonce(db, clients, event))
    .filter(({ state }: DecisionRow): boolean => state !== "spent" && (digest !== undefined || state === "outstanding"))
    .map((row: DecisionRow): Settlement =>
      digest === undefined
        ? { row, state: "cancelled", share: "open", block, transaction }
        : { row, state: "spent", share: "kept", block, transaction },
    );
}

/**
 * Settles the attestations that have expired. A node can leave events out of an answer, so a missing event proves
 * nothing, and the registry is asked about each nonce. It gives the number that had been used.
 * @param readUntil The time of the block up to which the events have been read.
 */
async function releaseExpired(
  { store, chainId, view, stopping }: FollowContext,
  confirmed: BlockHeader,
  readUntil: number,
): Promise<number> {
  let eventless = 0;
  // An attestation that was used waits until the events up to its expiry have been read, since they name its transaction.
  const isReady = ({ row, state }: Settlement): boolean => state !== "spent" || (row.due as number) < readUntil;
  for (let unanswered = 0; !stopping.aborted;) {
    const rows = await overdueRows(store.db, chainId, confirmed.timestamp, SLICE, unanswered);
    const settlements: Settlement[] = [];
    for (const chunk of inChunks(rows, PARALLEL_CALLS)) {
      const found = await Promise.all(
        chunk.map((row: DecisionRow): Promise<Settlement[]> => fateOf(view, row, confirmed.number)),
      );
      settlements.push(...found.flat().filter(isReady));
    }
    await settle(store, settlements);
    eventless += settlements.filter(({ state }: Settlement): boolean => state === "spent").length;
    if (rows.length < SLICE) break;
    unanswered += rows.length - settlements.length;
    await setImmediate();
  }
  return eventless;
}

/**
 * Finds out what became of an expired attestation. If the client's registry does not answer, the list is empty, so that
 * other clients are not held up.
 */
async function fateOf({ node, head }: ChainView, row: DecisionRow, block: number): Promise<Settlement[]> {
  if (row.state === "cancelled")
    return [{ row, state: "cancelled", share: "released", block, transaction: row.transaction_hash }];
  const { binding, call } = detailsOf(row);
  // The question is asked at the head, since few nodes keep older state. A nonce that is unused there was unused at the
  // confirmed block.
  const used = await node.isNonceUsed(binding.registry, call.client, BigInt(row.nonce as string), head.number);
  if (used === undefined) return [];
  return [{ row, state: used ? "spent" : "expired", share: used ? "kept" : "released", block, transaction: null }];
}
