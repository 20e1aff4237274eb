import type { Hash, Hex } from "../values/hex.js";
import { digestOf, type TypedData } from "./eip712.js";
import { pack } from "./packing.js";
import type { Attester, MemberSignature } from "./signer.js";
import { typedDataOf, type Statement } from "./statement.js";

/** A signed pass, good for one call, once, until it expires. */
export interface Attestation {
  /** The `bytes` to send with the call. */
  readonly packed: Hex;
  readonly typedData: TypedData;
  /** The EIP-712 hash of `typedData`, which the registry's `AttestationSpent` event repeats. */
  readonly digest: Hash;
  readonly signatures: readonly MemberSignature[];
  /** The last second in which it can be spent, in Unix time. */
  readonly expiry: number;
  readonly nonce: bigint;
}

/** A statement as it is signed. */
export type Draft = Pick<Attestation, "typedData" | "digest">;

export function draftOf(statement: Statement): Draft {
  const typedData = typedDataOf(statement);
  return { typedData, digest: digestOf(typedData) };
}

export async function sign(
  statement: Statement,
  attesters: readonly Attester[],
  { typedData, digest }: Draft = draftOf(statement),
): Promise<Attestation> {
  const signatures = await Promise.all(
    attesters.map(async (attester: Attester): Promise<MemberSignature> => ({
      signer: attester.address,
      signature: await attester.sign(digest, typedData),
    })),
  );
  return {
    packed: pack(statement, signatures),
    typedData,
    digest,
    signatures,
    expiry: statement.expiry,
    nonce: statement.nonce,
  };
}
