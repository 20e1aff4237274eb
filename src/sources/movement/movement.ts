// What a call moves, read from the call alone, so that a receipt's reader finds the same.
import type { FullCall } from "../../attestation/call.js";
import type { MovementKind } from "../../attestation/movement-kinds.js";
import { ZERO_ADDRESS, type Address } from "../../values/address.js";
import { fromHex } from "../../values/hex.js";
import { CURRENT_SEMANTICS, FIRST_SEMANTICS, type Semantics } from "../../values/semantics.js";
import { payeeOf, permitOf } from "./permits.js";
import { addressAt, layoutOf, numberAt } from "./token-calls.js";

export interface Movement {
  readonly kind: MovementKind;
  /** The zero address stands for the chain's own coin. A call that moves a token may carry a value as well. */
  readonly asset: Address;
  readonly amount: bigint;
  /** Who gets the amount, or may take it. */
  readonly recipient: Address;
}

/**
 * Reads calldata as the most lenient token would: extra bytes and an address's upper bits are ignored, and missing
 * bytes are zeros. Demanding the exact encoding would let a transfer with one extra byte pass for an unknown call.
 */
function ofCalldata({ to, value, data }: FullCall): Movement {
  const layout = layoutOf(data);
  if (layout === undefined)
    return { kind: data === "0x" ? "native" : "call", asset: ZERO_ADDRESS, amount: value, recipient: to };
  return {
    kind: layout.kind,
    asset: layout.asset === undefined ? to : addressAt(data, layout.asset),
    amount: layout.amount === undefined ? 0n : numberAt(data, layout.amount),
    recipient: addressAt(data, layout.recipient),
  };
}

/** A signed hash can authorise a Safe's transaction or an ERC-4337 operation, and a hash can be ground until it reads as text. */
export function isReadable(bytes: Uint8Array): boolean {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  return (
    bytes.length !== 32 &&
    !/^\s*(?:0x[0-9a-f]*|[0-9a-f]{64,})\s*$/i.test(text) &&
    !/(?![\t\n\r])[\p{Cc}\u202a-\u202e\ufffd]/u.test(text)
  );
}

/** Under the first semantics, the recipient of an x402 payment by Permit2 was x402's proxy and not the payee. */
export function movementOf(call: FullCall, semantics: Semantics = CURRENT_SEMANTICS): Movement {
  const { signs } = call;
  if (call.omittedData !== undefined)
    return { kind: signs ?? "call", asset: ZERO_ADDRESS, amount: call.value, recipient: call.to };
  if (signs === undefined) return ofCalldata(call);
  const permit = permitOf(call);
  if (permit === undefined) {
    const kind = signs === "text" && !isReadable(fromHex(call.data)) ? "bytes" : signs;
    return { kind, asset: ZERO_ADDRESS, amount: 0n, recipient: call.to };
  }
  const { standard, asset, amount } = permit;
  const recipient = semantics === FIRST_SEMANTICS ? permit.recipient : payeeOf(permit, call.to);
  return { kind: standard === "eip-3009" ? "transfer" : "approval", asset, amount, recipient };
}
