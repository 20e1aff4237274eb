// Reads tokens as they stood at a block that may be a while ago. geth keeps the state of 128 blocks, and a rollup finalises
// hundreds of blocks back, so the answers that settling a block will need are read while it is new, and kept until then.
import type { OnConflictBuilder } from "kysely";
import { unlessMissing, type BlockHeader, type BlockRange } from "../../../chains/blocks.js";
import type { ChainView } from "../../../chains/chain.js";
import { isRefusal, mayBePruned } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { headerAt, nameOfRead, readAt, type Read, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { messageOf, UnavailableError } from "../../../error.js";
import { inChunks } from "../../../store/queries.js";
import type { Tables } from "../../../store/schema.js";
import type { FollowedWallet } from "./ending.js";

/** The node no longer has a block's state, and the answer was not kept. What that would have shown is then taken at its worst. */
export class PrunedStateError extends UnavailableError {}

/** Each answer's words, in decimal, by the name of its question. A call that failed has none. */
type Answers = Record<string, readonly string[] | undefined>;

const PARALLEL_READS = 16;

/** What was kept of one block's state. */
export interface KeptState {
  readonly block: BlockHeader;
  readonly answers: Answers;
}

function stateOf({ number, hash, time, answers }: Tables["wallet_states"]): KeptState {
  return { block: { number, hash, timestamp: time }, answers: JSON.parse(answers) as Answers };
}

/** Gives the states that are kept of a range of blocks, oldest first. Some may be of blocks that were reorganised away. */
export async function keptStates(
  { store, client }: FollowedWallet,
  { fromBlock, toBlock }: BlockRange,
): Promise<KeptState[]> {
  const own = store.db.selectFrom("wallet_states").selectAll().where("client_id", "=", client.id);
  return (await own.where("number", ">=", fromBlock).where("number", "<=", toBlock).orderBy("number").execute()).map(
    stateOf,
  );
}

export async function hasKeptStates({ store, client }: FollowedWallet): Promise<boolean> {
  const own = store.db.selectFrom("wallet_states").select("number").where("client_id", "=", client.id);
  return (await own.limit(1).executeTakeFirst()) !== undefined;
}

/** Whether the block whose state was kept is still in the chain, and was not reorganised away. */
export async function isOnChain({ view }: FollowedWallet, { block: { number, hash } }: KeptState): Promise<boolean> {
  return (await unlessMissing(headerAt(view, number)))?.hash === hash;
}

export async function forgetStates({ store, client }: FollowedWallet, upTo: number): Promise<void> {
  await store.db.deleteFrom("wallet_states").where("client_id", "=", client.id).where("number", "<=", upTo).execute();
}

/** Asks the questions at a block, and keeps the answers. It keeps nothing if the node has pruned that state already. */
export async function keepState(followed: FollowedWallet, number: number, reads: readonly Read[]): Promise<void> {
  const { store, client, view } = followed;
  if (reads.length === 0) return;
  const block = number === view.head.number ? view.head : await view.node.fetchHeader(number);
  const [earlier] = await keptStates(followed, { fromBlock: number, toBlock: number });
  const answers = earlier?.block.hash === block.hash ? earlier.answers : {};
  const wanted = new Map(reads.map((read: Read): [string, Read] => [nameOfRead(read), read]));
  const ask = async ([name, read]: [string, Read]): Promise<true> => {
    answers[name] ??= (await readFromNode(view, read, number))?.map(String) ?? [];
    return true;
  };
  for (const some of inChunks([...wanted], PARALLEL_READS))
    if ((await unlessPruned(Promise.all(some.map(ask)))) === undefined) return;
  // The questions named the block by its number, and another block may have had that number meanwhile.
  if ((await view.node.fetchHeader(number)).hash !== block.hash) return;
  const row = {
    client_id: client.id,
    number,
    hash: block.hash,
    time: block.timestamp,
    answers: JSON.stringify(answers),
  };
  await store.db
    .insertInto("wallet_states")
    .values(row)
    .onConflict((conflict: OnConflictBuilder<Tables, "wallet_states">): ReturnType<typeof conflict.doUpdateSet> =>
      conflict.columns(["client_id", "number"]).doUpdateSet(row),
    )
    .execute();
}

async function readFromNode({ node, head }: ChainView, read: Read, block: number): Promise<ReadAnswer> {
  try {
    return await readAt(evmProvider(node), read, block);
  } catch (error: unknown) {
    // A node that does not answer at all is asked again later, since it may well have the state.
    throw isRefusal(error) && mayBePruned(error, block, head.number)
      ? new PrunedStateError(messageOf(error), { cause: error })
      : error;
  }
}

/** Throws a `PrunedStateError` if the answer was not kept, and the node no longer has it. */
export async function readPast(followed: FollowedWallet, read: Read, block: number): Promise<ReadAnswer> {
  const [kept] = await followed.view.once(`kept ${followed.client.id} ${block}`, (): Promise<KeptState[]> =>
    keptStates(followed, { fromBlock: block, toBlock: block }),
  );
  const words = kept?.answers[nameOfRead(read)];
  if (kept === undefined || words === undefined || !(await isOnChain(followed, kept)))
    return readFromNode(followed.view, read, block);
  const [first, ...rest] = words.map(BigInt);
  return first === undefined ? undefined : [first, ...rest];
}

/** Gives undefined in place of a result that needs state which the node no longer has. */
export function unlessPruned<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown): undefined => {
    if (error instanceof PrunedStateError) return undefined;
    throw error;
  });
}
