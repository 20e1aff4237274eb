// Runs calls one after another in a block that is never mined, by `eth_simulateV1`.
import { toQuantity, type JsonRpcProvider } from "ethers";
import { before, deadlineIn } from "../../async/deadline.js";
import { UnavailableError } from "../../error.js";
import type { Address } from "../../values/address.js";
import type { Hex } from "../../values/hex.js";
import { isArray, memberAt } from "../../values/json.js";
import { listOf, readHex, readObject, refuse, unsigned } from "../../values/shape.js";
import { askNode } from "./ask-node.js";
import { isNotOffered, nodeMessageOf } from "./errors.js";
import { SHORT_OF_FUNDS } from "./node-words.js";
import type { Read } from "./token-reads.js";

export interface SimulatedCall extends Read {
  readonly from?: Address;
  readonly value?: bigint;
  readonly gas?: bigint | undefined;
}

export interface CallResult {
  readonly succeeded: boolean;
  readonly returnData: Hex;
  /** The logs as the node gave them. They are not read yet, since there may be too many. */
  readonly logs: readonly unknown[];
}

/** Half of a request's usual timeout, so that the requester is told that it was the simulation which took too long. */
const TIMEOUT_SECONDS = 5;

/** geth has a revert's data in the error, and other nodes in the return data. */
function readResult(json: unknown, name: string): CallResult {
  const { status, returnData, logs, error } = readObject(json, name);
  const succeeded = unsigned(1)(status, `${name}.status`) === 1n;
  const data = (succeeded ? undefined : memberAt(error, ["data"])) ?? returnData ?? "0x";
  // Without its logs, a call would look as if it moved nothing.
  if (succeeded && !isArray(logs)) refuse(`${name}.logs`, "expected an array");
  return { succeeded, returnData: readHex(data, `${name}.returnData`), logs: isArray(logs) ? logs : [] };
}

/**
 * Simulates the calls on top of a block, at a time of the caller's choosing, so that every node gives the same results. It
 * throws an `UnavailableError` if the node fails or is slow.
 */
export async function simulateCalls(
  provider: JsonRpcProvider,
  calls: readonly SimulatedCall[],
  block: number,
  time: number,
): Promise<CallResult[] | "not-offered" | "short-of-funds"> {
  const spelled = calls.map(({ value = 0n, gas, ...call }: SimulatedCall): object => ({
    ...call,
    value: toQuantity(value),
    gas: gas && toQuantity(gas),
  }));
  const payload = {
    blockStateCalls: [{ blockOverrides: { time: toQuantity(time) }, calls: spelled }],
    traceTransfers: true,
  };
  const read = (json: unknown, name: string): CallResult[] => {
    const results = listOf(readResult)(isArray(json) ? memberAt(json[0], ["calls"]) : undefined, `${name}.calls`);
    return results.length === calls.length ? results : refuse(`${name}.calls`, `expected ${calls.length} of them`);
  };
  const timedOut = (): Error =>
    new UnavailableError(`failed to simulate the transaction: the node did not answer within ${TIMEOUT_SECONDS} s`);
  try {
    const asking = askNode(provider, "simulate the transaction", "eth_simulateV1", [payload, toQuantity(block)], read);
    return await before(deadlineIn(TIMEOUT_SECONDS), asking, timedOut);
  } catch (error: unknown) {
    if (SHORT_OF_FUNDS.test(nodeMessageOf(error) ?? "")) return "short-of-funds";
    if (isNotOffered(error)) return "not-offered";
    throw error;
  }
}
