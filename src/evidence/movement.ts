// What a call moves, read from the call alone, so that a receipt's reader finds the same.
import type { MovementKind } from "../attestation/movement-kinds.js";
import type { FullCall } from "../attestation/call.js";
import { ZERO_ADDRESS, type Address } from "../values/address.js";
import { fromHex, keccak256, utf8 } from "../values/hex.js";
import { permitOf } from "./permits.js";

export interface Movement {
  readonly kind: MovementKind;
  /** Zero for the chain's own coin. A call that moves a token may carry a value as well. */
  readonly asset: Address;
  readonly amount: bigint;
  /** Who gets it, or may take it. */
  readonly recipient: Address;
}

/** Which word of the arguments has each part. Without `asset` it is the contract that is called. */
interface Layout {
  readonly kind: MovementKind;
  readonly recipient: number;
  readonly amount?: number;
  readonly asset?: number;
}

const SIGNATURES: Readonly<Record<string, Layout>> = {
  "transfer(address,uint256)": { kind: "transfer", recipient: 0, amount: 1 },
  "transferFrom(address,address,uint256)": { kind: "transfer", recipient: 1, amount: 2 },
  "approve(address,uint256)": { kind: "approval", recipient: 0, amount: 1 },
  "increaseAllowance(address,uint256)": { kind: "approval", recipient: 0, amount: 1 },
  "increaseApproval(address,uint256)": { kind: "approval", recipient: 0, amount: 1 },
  // Permit2, wherever it is deployed.
  "approve(address,address,uint160,uint48)": { kind: "approval", asset: 0, recipient: 1, amount: 2 },
  "transferFrom(address,address,uint160,address)": { kind: "transfer", recipient: 1, amount: 2, asset: 3 },
  "setApprovalForAll(address,bool)": { kind: "approval-for-all", recipient: 0 },
  "safeTransferFrom(address,address,uint256)": { kind: "nft-transfer", recipient: 1 },
  "safeTransferFrom(address,address,uint256,bytes)": { kind: "nft-transfer", recipient: 1 },
  "safeTransferFrom(address,address,uint256,uint256,bytes)": { kind: "nft-transfer", recipient: 1 },
  "safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)": { kind: "nft-transfer", recipient: 1 },
};

const LAYOUTS = new Map(
  Object.entries(SIGNATURES).map(([signature, layout]: [string, Layout]): [string, Layout] => [
    keccak256(utf8(signature)).slice(0, 10),
    layout,
  ]),
);

/**
 * As the most lenient token would read it: extra bytes and an address's upper bits are ignored, and missing bytes are
 * zeros. Demanding the exact encoding would let a transfer with one byte more pass for an unknown call.
 */
function ofCalldata({ to, value, data }: FullCall): Movement {
  const layout = LAYOUTS.get(data.slice(0, 10));
  if (layout === undefined)
    return { kind: data === "0x" ? "native" : "call", asset: ZERO_ADDRESS, amount: value, recipient: to };
  const word = (index: number): string => data.slice(10 + 64 * index, 74 + 64 * index).padEnd(64, "0");
  const address = (index: number): Address => `0x${word(index).slice(24)}` as Address;
  return {
    kind: layout.kind,
    asset: layout.asset === undefined ? to : address(layout.asset),
    amount: layout.amount === undefined ? 0n : BigInt(`0x${word(layout.amount)}`),
    recipient: address(layout.recipient),
  };
}

/** A signed hash can authorise a Safe's transaction or an ERC-4337 operation, and a hash can be ground until it reads as text. */
function isReadable(bytes: Uint8Array): boolean {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  return (
    bytes.length !== 32 &&
    !/^\s*(?:0x[0-9a-f]*|[0-9a-f]{64,})\s*$/i.test(text) &&
    !/(?![\t\n\r])[\p{Cc}\u202a-\u202e\ufffd]/u.test(text)
  );
}

export function movementOf(call: FullCall): Movement {
  const { signs } = call;
  if (signs === undefined) return ofCalldata(call);
  const permit = permitOf(call);
  if (permit === undefined) {
    const kind = signs === "text" && !isReadable(fromHex(call.data)) ? "bytes" : signs;
    return { kind, asset: ZERO_ADDRESS, amount: 0n, recipient: call.to };
  }
  const { standard, asset, amount, recipient } = permit;
  return { kind: standard === "eip-3009" ? "transfer" : "approval", asset, amount, recipient };
}
