// How the chain shows whether a permit has been used.
import type { FullCall } from "../../../attestation/call.js";
import { readOf, type Read, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { permitOf, type Permit } from "../../../sources/movement/permits.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import { callOfRequest } from "../request-rows.js";

/** A permit that a vault wallet has signed, and that is not settled yet. */
export interface OpenPermit {
  readonly row: WalletRequestRow;
  readonly call: FullCall;
  readonly permit: Permit;
}

/** Of the open requests, only a permit has a signature and no nonce. */
export function isPermitRow({ nonce, sealed }: WalletRequestRow): boolean {
  return nonce === null && sealed !== null;
}

export function openPermits(rows: readonly WalletRequestRow[]): OpenPermit[] {
  return rows.flatMap((row: WalletRequestRow): OpenPermit | [] => {
    const call = isPermitRow(row) ? callOfRequest(row) : undefined;
    const permit = call && permitOf(call);
    return call === undefined || permit === undefined ? [] : { row, call, permit };
  });
}

export function permitRead({ call: { to, client }, permit: { standard, nonce, asset, recipient } }: OpenPermit): Read {
  switch (standard) {
    case "eip-2612":
      return readOf(to, "nonces", client);
    case "eip-3009":
      return readOf(to, "authorizationState", client, nonce);
    case "permit2-allowance":
      return readOf(to, "permit2Allowance", client, asset, recipient);
    case "permit2-transfer":
      return readOf(to, "nonceBitmap", client, nonce >> 8n);
  }
}

/** Gives undefined if the permit's contract did not answer. */
export function isPermitUsed({ permit: { standard, nonce } }: OpenPermit, answer: ReadAnswer): boolean | undefined {
  const word = answer?.[standard === "permit2-allowance" ? 2 : 0];
  if (word === undefined) return undefined;
  if (standard === "eip-3009") return word !== 0n;
  return standard === "permit2-transfer" ? ((word >> (nonce & 255n)) & 1n) === 1n : word > nonce;
}
