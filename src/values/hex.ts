import { sha256 as sha256Bytes } from "@noble/hashes/sha2.js";
import { keccak_256 } from "@noble/hashes/sha3.js";
import { bytesToHex, hexToBytes, randomBytes } from "@noble/hashes/utils.js";

/** Bytes as `0x` and pairs of lower-case hex digits. */
export type Hex = `0x${string}`;

/** 32 bytes: a hash or a salt. */
export type Hash = Hex & { readonly __brand: "Hash" };

export const ZERO_HASH = `0x${"0".repeat(64)}` as Hash;

export function toHex(bytes: Uint8Array): Hex {
  return `0x${bytesToHex(bytes)}`;
}

export function fromHex(hex: Hex): Uint8Array {
  return hexToBytes(hex.slice(2));
}

let keccakDigits = (bytes: Uint8Array): string => bytesToHex(keccak_256(bytes));

/** Puts a faster implementation in place. It must give the same digits. */
export function useKeccak(faster: (bytes: Uint8Array) => string): void {
  keccakDigits = faster;
}

export function keccak256(bytes: Uint8Array): Hash {
  return `0x${keccakDigits(bytes)}` as Hash;
}

export function sha256(bytes: Uint8Array): Hash {
  return toHex(sha256Bytes(bytes)) as Hash;
}

export function randomHash(): Hash {
  return toHex(randomBytes(32)) as Hash;
}

export function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

/** The hex digits of `value` as a big-endian integer of `size` bytes. It refuses to truncate. */
export function fixedWidth(value: bigint | number, size: number): string {
  const digits = BigInt(value)
    .toString(16)
    .padStart(size * 2, "0");
  if (value < 0 || digits.length > size * 2) throw new RangeError(`${value} does not fit in ${size} bytes`);
  return digits;
}
