import type { Interface, Log, LogDescription, Result, TransactionReceipt, TransactionResponse } from "ethers";
import { pause } from "../../async/clock.js";
import { PolicyEngineError } from "../../error.js";
import { onChain } from "./errors.js";

const WAIT_MS = 10 * 60 * 1000;
const BLOCK_WAIT_MS = 15_000;
const BLOCK_POLL_MS = 250;
/** So many answers in a row must have a block before it is taken for served. */
const SIGHTINGS = 3;

/** Sends a transaction and waits until it is mined. A revert is an error. */
export async function mine(doing: string, send: () => Promise<TransactionResponse>): Promise<TransactionReceipt> {
  const sent = await onChain(doing, send);
  // From here on the transaction may be mined whatever goes wrong, so an error names its hash.
  const receipt = await onChain(`confirm transaction ${sent.hash}`, (): Promise<TransactionReceipt | null> =>
    sent.wait(1, WAIT_MS),
  );
  if (receipt === null) throw new PolicyEngineError(`transaction ${sent.hash} is not mined yet`);
  await untilServed(receipt);
  return receipt;
}

/**
 * Waits until the node gives a transaction's block several times running. A receipt can come before its block, and behind a
 * load balancer the next command may reach a node that has neither.
 */
async function untilServed({ provider, blockNumber }: TransactionReceipt): Promise<void> {
  for (let inARow = 0, end = performance.now() + BLOCK_WAIT_MS; inARow < SIGHTINGS && performance.now() < end;) {
    // The transaction is mined, so a node that fails now is no reason to report a failure.
    const block = await provider.getBlock("latest").catch((): undefined => undefined);
    if (block === undefined) return;
    inARow = (block?.number ?? -1) >= blockNumber ? inARow + 1 : 0;
    if (inARow === 0) await pause(BLOCK_POLL_MS);
  }
}

/** The arguments of the first event of this name that `contract` emitted in a transaction. */
export function eventIn(receipt: TransactionReceipt, contract: { interface: Interface }, name: string): Result {
  const event = receipt.logs
    .map((log: Log): LogDescription | null => contract.interface.parseLog(log))
    .find((each: LogDescription | null): boolean => each?.name === name);
  if (!event) throw new PolicyEngineError(`transaction ${receipt.hash} was mined but emitted no ${name} event`);
  return event.args;
}
