// The bytes that travel with a call. Packing.sol reads them.
import type { Address } from "../values/address.js";
import { fixedWidth, type Hex } from "../values/hex.js";
import { compactSignature } from "./signature.js";
import type { MemberSignature } from "./signer.js";
import { NONCE_BYTES, type Statement } from "./statement.js";

const ECDSA_SCHEME = 1;
const WHO_ONLY = 1;
const MANDATED = 2;
const ABSENT = "00";
const SIGNED = "01";

export function pack(statement: Statement, signatures: readonly MemberSignature[]): Hex {
  const { binding, call } = statement;
  const mandated = binding.intentSigner !== undefined;
  const entries = binding.members.map((member: Address): string => {
    const signed = signatures.find(({ signer }: MemberSignature): boolean => signer === member);
    return signed === undefined ? ABSENT + member.slice(2) : SIGNED + compactSignature(signed.signature).slice(2);
  });
  const parts = [
    fixedWidth(ECDSA_SCHEME, 1),
    fixedWidth((call.whoOnly ? WHO_ONLY : 0) | (mandated ? MANDATED : 0), 1),
    fixedWidth(binding.setId, 5),
    fixedWidth(binding.epoch, 3),
    fixedWidth(binding.maxLifetime, 3),
    fixedWidth(binding.setVersion, 3),
    fixedWidth(statement.expiry, 5),
    fixedWidth(statement.nonce, NONCE_BYTES),
    statement.evidenceHash.slice(2),
    mandated ? statement.intentHash.slice(2) : "",
    ...entries,
  ];
  return `0x${parts.join("")}`;
}
