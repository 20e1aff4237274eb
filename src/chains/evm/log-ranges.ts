// Reads logs over any range of blocks. Nodes limit the range of a query and prune old logs, each in its own words, so both
// limits are found by trying.
import { toQuantity, type JsonRpcProvider } from "ethers";
import { UnavailableError } from "../../error.js";
import { RpcOutage } from "../../net/outage.js";
import { firstBlockWhere, type BlockRange } from "../blocks.js";
import { isRefusal, isServed, mayBePruned, onChain } from "./errors.js";

/** Few providers take a longer range. */
const USUAL_SPAN = 10_000;
/** After this many queries in a row have been served, the span is doubled. It may have been cut for a busy stretch of blocks. */
const GROW_AFTER = 4;
/** A query that is too large can also time out. So many outages are taken for that, and each cuts the span to an eighth. */
const MOST_OUTAGES = 3;

/** The node refuses the logs of even this one block. */
export class BlockRefusedError extends Error {
  constructor(
    readonly block: number,
    override readonly cause: Error,
  ) {
    super(cause.message);
  }
}

function isOutage(error: unknown): boolean {
  const cause = error instanceof UnavailableError ? error.cause : error;
  return cause instanceof RpcOutage && (cause.kind === "timeout" || cause.kind === "unreachable");
}

export interface Scan {
  readonly newestFirst?: boolean;
  readonly firstSpan?: number;
  /** The scan ends early after this many queries. */
  readonly mostQueries?: number | undefined;
}

/** Has `read` read a range of blocks, in pieces that the node takes. A rate limit is waited out below, and never cuts the span. */
export async function* inPieces<T>(
  whole: BlockRange,
  read: (range: BlockRange) => Promise<T>,
  { newestFirst = false, firstSpan = USUAL_SPAN, mostQueries = Infinity }: Scan = {},
): AsyncGenerator<[BlockRange, T]> {
  let { fromBlock, toBlock } = whole;
  for (
    let [span, served, outages, queries] = [firstSpan, 0, 0, 0];
    fromBlock <= toBlock && queries < mostQueries;
    queries++
  ) {
    const size = Math.min(span, toBlock - fromBlock + 1);
    const range = newestFirst
      ? { fromBlock: toBlock - size + 1, toBlock }
      : { fromBlock, toBlock: fromBlock + size - 1 };
    let found: T;
    try {
      found = await read(range);
    } catch (error: unknown) {
      const isRefused = isRefusal(error);
      if (isRefused && size === 1) throw new BlockRefusedError(range.fromBlock, error as Error);
      if (!isRefused && (size === 1 || !isOutage(error) || ++outages > MOST_OUTAGES)) throw error;
      [span, served] = [Math.ceil(size / (isRefused ? 2 : 8)), 0];
      continue;
    }
    yield [range, found];
    if (newestFirst) toBlock -= size;
    else fromBlock += size;
    if (++served % GROW_AFTER === 0) [span, outages] = [Math.min(2 * span, firstSpan), 0];
  }
}

/** Whether a block was refused because the node has pruned it: the block is old, and is refused again after the head was served. */
export async function isPruned(
  { block, cause }: BlockRefusedError,
  head: number,
  read: (range: BlockRange) => Promise<unknown>,
): Promise<boolean> {
  const serves = (at: number): Promise<boolean> => isServed(read({ fromBlock: at, toBlock: at }));
  return mayBePruned(cause, block, head) && (await serves(head)) && !(await serves(block));
}

/**
 * Gives the first block of a range whose logs the node has. reth refuses only a query that may match a pruned block, so this
 * asks for all of a block's logs, where the node allows that.
 */
export async function firstKeptBlock(
  provider: JsonRpcProvider,
  range: BlockRange,
  head: number,
  read: (range: BlockRange) => Promise<unknown>,
): Promise<number> {
  const readAll = (block: number): Promise<unknown> =>
    onChain("read logs", (): Promise<unknown> =>
      provider.send("eth_getLogs", [{ fromBlock: toQuantity(block), toBlock: toQuantity(block) }]),
    );
  const takesAll = await isServed(readAll(head));
  return firstBlockWhere(
    range,
    async (block: number): Promise<boolean> =>
      (!takesAll || (await isServed(readAll(block)))) && isServed(read({ fromBlock: block, toBlock: block })),
  );
}

/** Does what `inPieces` does, oldest first. It gives undefined for the blocks that the node has pruned, and goes on. */
export async function* inKeptPieces<T>(
  provider: JsonRpcProvider,
  { fromBlock, toBlock }: BlockRange,
  read: (range: BlockRange) => Promise<T>,
): AsyncGenerator<[BlockRange, T | undefined]> {
  for (let start = fromBlock; start <= toBlock;) {
    try {
      yield* inPieces({ fromBlock: start, toBlock }, read);
      return;
    } catch (error: unknown) {
      if (!(error instanceof BlockRefusedError)) throw error;
      const head = await onChain("read logs", (): Promise<number> => provider.getBlockNumber());
      if (!(await isPruned(error, head, read))) throw error.cause;
      start = await firstKeptBlock(provider, { fromBlock: error.block + 1, toBlock }, head, read);
      yield [{ fromBlock: error.block, toBlock: start - 1 }, undefined];
    }
  }
}
