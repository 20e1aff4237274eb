import { secp256k1 } from "@noble/curves/secp256k1.js";
import { PolicyEngineError } from "../error.js";
import { checksummed, type Address } from "../values/address.js";
import { fromHex, toHex, type Hash, type Hex } from "../values/hex.js";
import { readAddress, readHex, refuse } from "../values/shape.js";
import type { TypedData } from "./eip712.js";
import { addressOfKey, recoverSigner, signDigest } from "./signature.js";

/** An attester's key, wherever it is kept. An ethers `Wallet` is one. */
export interface Signer {
  readonly address: string;
  /** Gives 65 bytes as hex: r, a low s, and v as 27 or 28. */
  signTypedData(domain: TypedData["domain"], types: TypedData["types"], message: TypedData["message"]): Promise<string>;
}

export interface MemberSignature {
  readonly signer: Address;
  readonly signature: Hex;
}

/** A private key in this process, or a signer that keeps it elsewhere, behind one way of signing. */
export interface Attester {
  readonly address: Address;
  /** Whether signing waits for another service. A daemon holds no lock meanwhile. */
  readonly isRemote?: boolean;
  sign(digest: Hash, typedData: TypedData): Promise<Hex>;
}

/** Its errors never repeat the text, which may be a key with one character wrong. */
export function readPrivateKey(text: string, name: string): Hex {
  const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(text.trim())?.[1];
  if (digits === undefined)
    throw new PolicyEngineError(`${name} is not a private key: expected 64 hex digits, with or without 0x`);
  const key = fromHex(`0x${digits}`);
  if (!secp256k1.utils.isValidSecretKey(key))
    throw new PolicyEngineError(`${name} is not a private key: it is out of range for secp256k1`);
  return toHex(key);
}

export type DigestSigner = (digest: Hash, privateKey: Uint8Array) => Hex | Promise<Hex>;

export function attesterOfKey(privateKey: Hex, signWith: DigestSigner = signDigest): Attester {
  const key = Uint8Array.from(fromHex(privateKey));
  return { address: addressOfKey(key), sign: (digest: Hash): Promise<Hex> => Promise.resolve(signWith(digest, key)) };
}

export function attesterOf(signer: Signer | string | undefined, name: string): Attester {
  if (typeof signer === "string") return attesterOfKey(readPrivateKey(signer, name));
  // An environment variable that is not set is the usual cause.
  if (typeof signer?.signTypedData !== "function")
    refuse(name, "expected a private key in hex, or a signer with signTypedData");
  const address = readAddress(signer.address, `${name}.address`);
  return {
    address,
    async sign(digest: Hash, typedData: TypedData): Promise<Hex> {
      const { domain, types, message } = structuredClone(typedData);
      const signature = readHex(await signer.signTypedData(domain, types, message), `the signature of ${name}`);
      if (recoverSigner(digest, signature) === address) return signature;
      throw new PolicyEngineError(`${name} gave a signature that is not from ${checksummed(address)}`);
    },
  };
}
