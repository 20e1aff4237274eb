import { toQuantity, type BaseContract, type DeferredTopicFilter, type JsonRpcProvider, type Provider } from "ethers";
import { memberAt, spelledInteger } from "../../values/json.js";
import { firstBlockWhere, type BlockRange } from "../blocks.js";
import { providerOf } from "./deployment.js";
import { unlessRefused } from "./errors.js";
import { BlockRefusedError, inPieces, isPruned } from "./log-ranges.js";

export interface Event<Arguments> {
  readonly args: Arguments;
  readonly transactionHash: string;
}

/** Where an event is not in the block that its contract names, the rest of the chain is searched with this many queries. */
const MOST_BLIND_QUERIES = 24;

/**
 * Gives the blocks in which a contract saw this `block.number`. On Arbitrum that is the parent chain's number, which each header
 * has as `l1BlockNumber`. It gives undefined if the provider shows no headers, or the number is none of this chain's.
 */
async function blocksNumbered(provider: Provider, number: number, head: number): Promise<BlockRange | undefined> {
  if (!("send" in provider)) return undefined;
  const parentAt = async (block: number): Promise<number> => {
    const reading = (provider as JsonRpcProvider).send("eth_getBlockByNumber", [toQuantity(block), false]);
    const header: unknown = await (block === head ? reading : unlessRefused(reading));
    return Number(spelledInteger(memberAt(header, ["l1BlockNumber"])) ?? -1);
  };
  if ((await parentAt(head)) === -1) return number <= head ? { fromBlock: number, toBlock: number } : undefined;
  const fromBlock = await firstBlockWhere(
    { fromBlock: 0, toBlock: head },
    async (block: number): Promise<boolean> => (await parentAt(block)) >= number,
  );
  // One block of Ethereum spans about 48 of Arbitrum's.
  let size = 16;
  while (fromBlock + size <= head && (await parentAt(fromBlock + size)) <= number) size *= 2;
  return { fromBlock, toBlock: Math.min(head, fromBlock + size - 1) };
}

/**
 * Gives the newest event for which `read` gives something. Without `stored`, it throws if the search reaches blocks that the
 * node has pruned, since the event may be there.
 * @param stored The `block.number` that the contract stored when it emitted the event. The event is known to exist, so undefined
 * then means that the node no longer has it.
 */
export async function findEvent<Arguments, T>(
  contract: BaseContract,
  filter: DeferredTopicFilter,
  read: (event: Event<Arguments>) => T | undefined,
  stored?: number,
): Promise<T | undefined> {
  const newestIn = async ({ fromBlock, toBlock }: BlockRange): Promise<T | undefined> => {
    for (const log of (await contract.queryFilter(filter, fromBlock, toBlock)).reverse()) {
      const found =
        "args" in log ? read({ args: log.args as Arguments, transactionHash: log.transactionHash }) : undefined;
      if (found !== undefined) return found;
    }
    return undefined;
  };
  const search = async (range: BlockRange, mostQueries?: number): Promise<T | undefined> => {
    const scan = { newestFirst: true, firstSpan: range.toBlock - range.fromBlock + 1, mostQueries };
    for await (const [, found] of inPieces(range, newestIn, scan)) if (found !== undefined) return found;
    return undefined;
  };

  const provider = providerOf(contract.runner);
  const head = await provider.getBlockNumber();
  const [likely, all] = [
    stored === undefined ? stored : await blocksNumbered(provider, stored, head),
    { fromBlock: 0, toBlock: head },
  ];
  try {
    return likely === undefined
      ? await search(all)
      : ((await search(likely)) ?? (await search(all, MOST_BLIND_QUERIES)));
  } catch (error: unknown) {
    if (!(error instanceof BlockRefusedError)) throw error;
    if (stored !== undefined && (await isPruned(error, head, newestIn))) return undefined;
    throw error.cause;
  }
}
