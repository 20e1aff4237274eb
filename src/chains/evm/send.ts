// Hands a signed transaction to a node. JSON-RPC has no codes for a pool's refusals, so this is the one place that reads
// a node's words for them and turns them into data.
import type { JsonRpcProvider } from "ethers";
import { UnavailableError } from "../../error.js";
import { lacksFunds, nodeMessageOf, onChain } from "./errors.js";

export type SendResult =
  /** The node has the transaction, from now or from before. */
  | { readonly kind: "accepted" }
  /** The nonce is taken, the fee is too low, or a delegated account has another transaction pending. It may go through later. */
  | { readonly kind: "deferred" }
  /** The transaction can never be mined. */
  | { readonly kind: "invalid"; readonly reason: string };

const KNOWN = /already known|already imported|known transaction|already exists/i;
const INVALID = /oversized|intrinsic gas|gas limit|exceeds the configured cap/i;
const DEFERRED =
  /nonce too low|nonce has already been used|underpriced|fee too low|less than block base fee|delegated account|authority already reserved/i;

/** Throws an `UnavailableError` if the node fails, or refuses in words that are not known. */
export async function sendRawTransaction(provider: JsonRpcProvider, serialized: string): Promise<SendResult> {
  try {
    await onChain("send a transaction", (): Promise<unknown> => provider.send("eth_sendRawTransaction", [serialized]));
    return { kind: "accepted" };
  } catch (error: unknown) {
    if (!(error instanceof UnavailableError)) throw error;
    const words = nodeMessageOf(error.cause) ?? "";
    if (KNOWN.test(words)) return { kind: "accepted" };
    if (lacksFunds(error.cause) || INVALID.test(words)) return { kind: "invalid", reason: error.message };
    if (DEFERRED.test(words)) return { kind: "deferred" };
    throw error;
  }
}
