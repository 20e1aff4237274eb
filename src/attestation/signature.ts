import { secp256k1 } from "@noble/curves/secp256k1.js";
import { PolicyEngineError } from "../error.js";
import type { Address } from "../values/address.js";
import { fromHex, keccak256, toHex, type Hash, type Hex } from "../values/hex.js";

// A signature is 65 bytes: r, a low s, then v as 27 or 28.

export function addressOfKey(privateKey: Uint8Array): Address {
  return addressOfPoint(secp256k1.getPublicKey(privateKey, false));
}

function addressOfPoint(uncompressed: Uint8Array): Address {
  return `0x${keccak256(uncompressed.subarray(1)).slice(-40)}` as Address;
}

/** The two costly operations, on signatures of 64 bytes. */
export interface Curve {
  sign(digest: Uint8Array, privateKey: Uint8Array): { signature: Uint8Array; recid: number };
  /** Gives the uncompressed public key. */
  recover(signature: Uint8Array, recid: number, digest: Uint8Array): Uint8Array;
}

export const PORTABLE_CURVE: Curve = {
  sign(digest: Uint8Array, privateKey: Uint8Array): ReturnType<Curve["sign"]> {
    const signed = secp256k1.sign(digest, privateKey, { prehash: false, format: "recovered" });
    return { signature: signed.subarray(1), recid: signed[0] as number };
  },
  recover: (signature: Uint8Array, recid: number, digest: Uint8Array): Uint8Array =>
    secp256k1.Signature.fromBytes(signature, "compact").addRecoveryBit(recid).recoverPublicKey(digest).toBytes(false),
};

let curve = PORTABLE_CURVE;

/** Puts a faster implementation in place. It must give the same bytes. */
export function useCurve(faster: Curve): void {
  curve = faster;
}

export function signDigest(digest: Hash, privateKey: Uint8Array): Hex {
  const { signature, recid } = curve.sign(fromHex(digest), privateKey);
  return `${toHex(signature)}${recid === 0 ? "1b" : "1c"}`;
}

/** Whether this is a signature that the key of `signer` made. */
export function isSignedBy(signer: Address, digest: Hash, signature: Hex): boolean {
  try {
    return recoverSigner(digest, signature) === signer;
  } catch (error: unknown) {
    if (error instanceof PolicyEngineError) return false;
    throw error;
  }
}

/** Accepts exactly the signatures that the registry does. */
export function recoverSigner(digest: Hash, signature: Hex): Address {
  const bytes = fromHex(signature);
  const v = bytes[64];
  if (bytes.length !== 65 || (v !== 27 && v !== 28))
    throw new PolicyEngineError("a signature is 65 bytes, the last 27 or 28");
  try {
    const compact = bytes.subarray(0, 64);
    if (!secp256k1.Signature.fromBytes(compact, "compact").hasHighS())
      return addressOfPoint(curve.recover(compact, v - 27, fromHex(digest)));
  } catch (cause: unknown) {
    throw new PolicyEngineError("a signature belongs to no key", { cause });
  }
  throw new PolicyEngineError("a signature has a high s");
}

/** The 64-byte form of EIP-2098, in which the top bit of s holds v. */
export function compactSignature(signature: Hex): Hex {
  const bytes = fromHex(signature);
  if (bytes[64] === 28) bytes[32] = (bytes[32] as number) | 0x80;
  return toHex(bytes.subarray(0, 64));
}
