// An approval: signed word that a named person let one call pass in spite of certain soft constraints. An attester that
// signs alone gives that word itself. A quorum takes it only from the person's own wallet.
import type { Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";
import { listOf, readAddress, readHex, readString, record, smallUnsigned } from "../values/shape.js";
import type { Binding } from "./binding.js";
import type { Call } from "./call.js";
import { fields, type TypedData } from "./eip712.js";
import { ANY_CALL, anyCallMessage, BINDING, bindingMessage, domainOf, readTime } from "./statement.js";

export interface ApprovalTerms {
  /** Its entry in the review queue. */
  readonly id: string;
  /** The owner of the key that approved. */
  readonly approver: string;
  /** Indices of constraints, ascending. */
  readonly waived: readonly number[];
  /** When its entry in the queue would have expired, in Unix time. */
  readonly expiry: number;
}

export interface Approval extends ApprovalTerms {
  readonly signer: Address;
  readonly signature: Hex;
}

export const readApproval = record<Approval>({
  id: readString,
  approver: readString,
  waived: listOf(smallUnsigned(32)),
  expiry: readTime,
  signer: readAddress,
  signature: readHex,
});

const TYPES = {
  Approval: [
    ...fields("string id", "string approver", "Binding binding"),
    ...ANY_CALL,
    ...fields("string waived", "uint40 expiry"),
  ],
  Binding: BINDING,
};

export function approvalTypedData(
  { id, approver, waived, expiry }: ApprovalTerms,
  { binding, call, intentHash }: { binding: Binding; call: Call; intentHash: Hash },
): TypedData {
  return {
    domain: domainOf(call.chainId, binding.registry),
    types: TYPES,
    primaryType: "Approval",
    message: {
      id,
      approver,
      binding: bindingMessage(binding, intentHash),
      ...anyCallMessage(call),
      waived: waived.join(),
      expiry,
    },
  };
}
