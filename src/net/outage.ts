// The ways in which a JSON-RPC server fails to answer. This file also runs in browsers.
import { abridge } from "../values/text.js";

/** The server gave no answer to the request, or asked for it to be made later. */
export class RpcOutage extends Error {
  /** `onChain` takes an error that has a code for the node's. */
  readonly code = "RPC_OUTAGE";

  /** @param retryAfterMs How long the server asked to be left alone, if it said. */
  constructor(
    readonly kind: "unreachable" | "timeout" | "throttled" | "wrong-server",
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export function describeSocketError(error: unknown): string {
  const { code } = error as { code?: unknown };
  if (code === "ECONNREFUSED") return "the connection was refused; is a node running there?";
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return "the host name does not resolve";
  // A system error's message names the address, which is not for a requester to see.
  return `the connection failed (${typeof code === "string" ? code : "it was closed"})`;
}

export function throttled(words: string, waitMs: number | undefined): RpcOutage {
  return new RpcOutage("throttled", `the server limits its rate: ${abridge(words, 300)}`, waitMs);
}
