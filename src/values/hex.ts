import { sha256 as sha256Bytes } from "@noble/hashes/sha2.js";
import { keccak_256 } from "@noble/hashes/sha3.js";
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { randomBytes } from "./random.js";

/** Bytes as `0x` and pairs of lower-case hex digits. */
export type Hex = `0x${string}`;

/** 32 bytes: a hash or a salt. */
export type Hash = Hex & { readonly __brand: "Hash" };

export const ZERO_HASH = `0x${"0".repeat(64)}` as Hash;

/** The conversions that every hash and signature goes through. Hex here is digits alone, with no `0x`. */
export interface Primitives {
  toDigits(bytes: Uint8Array): string;
  fromDigits(digits: string): Uint8Array;
  utf8(text: string): Uint8Array;
  keccak(bytes: Uint8Array): string;
}

export const PORTABLE_PRIMITIVES: Primitives = {
  toDigits: bytesToHex,
  fromDigits: hexToBytes,
  utf8: (text: string): Uint8Array => new TextEncoder().encode(text),
  keccak: (bytes: Uint8Array): string => bytesToHex(keccak_256(bytes)),
};

let primitives = PORTABLE_PRIMITIVES;

/** Puts a faster implementation in place. It must give the same results. */
export function usePrimitives(faster: Primitives): void {
  primitives = faster;
}

export function toHex(bytes: Uint8Array): Hex {
  return `0x${primitives.toDigits(bytes)}`;
}

export function fromHex(hex: Hex): Uint8Array {
  return primitives.fromDigits(hex.slice(2));
}

export function keccak256(bytes: Uint8Array): Hash {
  return `0x${primitives.keccak(bytes)}` as Hash;
}

export function sha256(bytes: Uint8Array): Hash {
  return toHex(sha256Bytes(bytes)) as Hash;
}

/** So many random bytes, as hex digits. */
export function randomDigits(bytes: number): string {
  return toHex(randomBytes(bytes)).slice(2);
}

export function randomHash(): Hash {
  return toHex(randomBytes(32)) as Hash;
}

export function utf8(text: string): Uint8Array {
  return primitives.utf8(text);
}

/** The hex digits of `value` as a big-endian integer of `size` bytes. It refuses to truncate. */
export function fixedWidth(value: bigint | number, size: number): string {
  const digits = BigInt(value)
    .toString(16)
    .padStart(size * 2, "0");
  if (value < 0 || digits.length > size * 2) throw new RangeError(`${value} does not fit in ${size} bytes`);
  return digits;
}
