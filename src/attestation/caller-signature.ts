// A caller's consent to one request in its name, for a key that does not speak for it.
import type { Hash, Hex } from "../values/hex.js";
import { described, readHash, readHex, record } from "../values/shape.js";
import type { Call } from "./call.js";
import { fields, type TypedData } from "./eip712.js";
import { ANY_CALL, anyCallMessage, domainOf, readTime } from "./statement.js";

export interface CallerSignature {
  /** Unix time, at most an hour ahead. */
  readonly expiry: number;
  /** Random. It lets a caller ask for the same call twice. */
  readonly nonce: Hash;
  readonly signature: Hex;
}

/** In seconds. An attester remembers a signature for as long as it is good, so that it is good once. */
export const MAX_REQUEST_LIFE = 3600;

export const readCallerSignature = described(
  record<CallerSignature>({ expiry: readTime, nonce: readHash, signature: readHex }),
  { title: "CallerSignature" },
);

const TYPES = { AttestationRequest: [...ANY_CALL, ...fields("uint40 expiry", "bytes32 nonce")] };

export function requestTypedData(call: Call, { expiry, nonce }: Omit<CallerSignature, "signature">): TypedData {
  return {
    domain: domainOf(call.chainId, call.client, "PolicyClient"),
    types: TYPES,
    primaryType: "AttestationRequest",
    message: { ...anyCallMessage(call), expiry, nonce },
  };
}
