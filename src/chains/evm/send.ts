// Hands a signed transaction to a node, and turns the node's answer into data.
import { keccak256, type JsonRpcProvider } from "ethers";
import { isObject } from "../../values/json.js";
import { abridge, showable } from "../../values/text.js";
import type { Endpoints } from "../endpoints.js";
import { nodeMessageOf, onChain, unlessRefused } from "./errors.js";
import { ALREADY_KNOWN, INVALID_TRANSACTION, LEAST_TIP, SHORT_OF_FUNDS } from "./node-words.js";

export interface SendRefusal {
  /** A transaction that is `invalid` can never be mined. After any other refusal it may go through later, or at a higher fee. */
  readonly kind: "invalid" | "refused";
  /** The node's own words, made safe to show. */
  readonly words: string;
  /** The least tip that the node takes, if it said. */
  readonly leastTip: bigint | undefined;
}

/** `accepted` means that the node has the transaction, from now or from before. */
export type SendResult = { readonly kind: "accepted" } | SendRefusal;

/** Whether a node has a transaction, in its pool or in a block. */
export async function hasTransaction(provider: JsonRpcProvider, serialized: string): Promise<boolean> {
  const asking = onChain("look for a transaction", (): Promise<unknown> =>
    provider.send("eth_getTransactionByHash", [keccak256(serialized)]),
  );
  return isObject(await unlessRefused(asking));
}

/** Throws an `UnavailableError` if no node answers. */
export async function sendRawTransaction(provider: JsonRpcProvider, serialized: string): Promise<SendResult> {
  try {
    const hash = await onChain("send a transaction", (): Promise<unknown> =>
      provider.send("eth_sendRawTransaction", [serialized]),
    );
    return typeof hash === "string"
      ? { kind: "accepted" }
      : { kind: "refused", words: "it gave no hash", leastTip: undefined };
  } catch (error: unknown) {
    const words = nodeMessageOf(error);
    if (words === undefined) throw error;
    if (ALREADY_KNOWN.test(words) || (await hasTransaction(provider, serialized))) return { kind: "accepted" };
    const least = LEAST_TIP.exec(words)?.[1];
    return {
      kind: SHORT_OF_FUNDS.test(words) || INVALID_TRANSACTION.test(words) ? "invalid" : "refused",
      words: showable(abridge(words, 300)),
      leastTip: least === undefined ? undefined : BigInt(least),
    };
  }
}

/** Gives a transaction to a chain's other nodes too. The first may take transactions and pass none on. */
export function sendToOthers(endpoints: Endpoints, serialized: string): Promise<void> {
  return endpoints.repeatToOthers({ method: "eth_sendRawTransaction", params: [serialized] });
}
