// Blocks, as every kind of chain has them.
import { UnavailableError } from "../error.js";

export interface BlockHeader {
  readonly number: number;
  readonly hash: string;
  readonly timestamp: number;
}

export interface BlockRange {
  readonly fromBlock: number;
  readonly toBlock: number;
}

/** The node answered, and does not have a block. */
export class MissingBlockError extends UnavailableError {}

/**
 * Gives the first block of a range for which `holds` is true, or the block after the range if there is none. `holds` must
 * then be true of every later block too.
 */
export async function firstBlockWhere(
  { fromBlock, toBlock }: BlockRange,
  holds: (block: number) => Promise<boolean>,
): Promise<number> {
  let [low, high] = [fromBlock, toBlock + 1];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (await holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Gives undefined in place of a block that the node does not have. */
export function unlessMissing<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown): undefined => {
    if (error instanceof MissingBlockError) return undefined;
    throw error;
  });
}

export function describeRange({ fromBlock, toBlock }: BlockRange): string {
  return fromBlock === toBlock ? `block ${fromBlock}` : `blocks ${fromBlock} to ${toBlock}`;
}
