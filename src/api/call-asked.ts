import type { CallJson } from "../attestation/call.js";
import type { WalletRequest } from "./wallets.js";

/** Gives the call that a request asked for. Under `enforceOnChain` its `call` is a batch, which holds that one call and its bounds. */
export function callAsked({ call, batch }: Pick<WalletRequest, "call" | "batch">): CallJson {
  const [only, ...others] = batch?.calls ?? [];
  return only === undefined || others.length > 0 ? call : { ...call, to: only.to, value: only.value, data: only.data };
}
