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

export function signDigest(digest: Hash, privateKey: Uint8Array): Hex {
  const signed = secp256k1.sign(fromHex(digest), privateKey, { prehash: false, format: "recovered" });
  return `${toHex(signed.subarray(1))}${signed[0] === 0 ? "1b" : "1c"}`;
}

/** Accepts exactly the signatures that the registry does. */
export function recoverSigner(digest: Hash, signature: Hex): Address {
  const bytes = fromHex(signature);
  const v = bytes[64];
  if (bytes.length !== 65 || (v !== 27 && v !== 28))
    throw new PolicyEngineError("a signature is 65 bytes, the last 27 or 28");
  try {
    const parsed = secp256k1.Signature.fromBytes(bytes.subarray(0, 64), "compact");
    if (!parsed.hasHighS())
      return addressOfPoint(
        parsed
          .addRecoveryBit(v - 27)
          .recoverPublicKey(fromHex(digest))
          .toBytes(false),
      );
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
