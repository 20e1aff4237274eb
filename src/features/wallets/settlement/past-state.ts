// Reads tokens as they stood at a block that may be a while ago.
import type { ChainView } from "../../../chains/chain.js";
import { nodeMessageOf } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { readAt, type Read, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { messageOf, UnavailableError } from "../../../error.js";

/** Every kind of node keeps the state of at least this many blocks. */
const KEPT_BLOCKS = 64;

const PRUNED = /missing trie node|historical state|pruned|state.* (?:not |un)available/i;

/** The node no longer has a block's state. What that would have shown is then taken at its worst. */
export class PrunedStateError extends UnavailableError {}

export async function readPast({ node, head }: ChainView, read: Read, block: number): Promise<ReadAnswer> {
  try {
    return await readAt(evmProvider(node), read, block);
  } catch (error: unknown) {
    const words = error instanceof UnavailableError ? nodeMessageOf(error.cause ?? error) : undefined;
    // A node that does not answer at all is asked again later, since it may well have the state.
    if (words === undefined || (head.number - block <= KEPT_BLOCKS && !PRUNED.test(words))) throw error;
    throw new PrunedStateError(messageOf(error), { cause: error });
  }
}

/** Gives undefined in place of a result that needs state which the node no longer has. */
export function unlessPruned<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown): undefined => {
    if (error instanceof PrunedStateError) return undefined;
    throw error;
  });
}
