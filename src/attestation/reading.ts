// A reading: one member's signed word on what its own run of the oracle gave for one request.
import { sha256, utf8, type Hash } from "../values/hex.js";
import { canonicalJson, type JsonObject } from "../values/json.js";
import { readAddress, readHex, readObject, record, type Reader } from "../values/shape.js";
import type { Binding } from "./binding.js";
import type { Call } from "./call.js";
import { digestOf, fields, type TypedData } from "./eip712.js";
import { isSignedBy } from "./signature.js";
import type { Attester, MemberSignature } from "./signer.js";
import { ANY_CALL, anyCallMessage, BINDING, bindingMessage, domainOf } from "./statement.js";

export interface Reading extends MemberSignature {
  /** The evidence fields that come from an oracle, in canonical form. */
  readonly values: JsonObject;
}

/** What a reading was taken for. */
export interface ReadingSubject {
  readonly binding: Binding;
  readonly call: Call;
  readonly intentHash: Hash;
  readonly time: number;
}

export const readReading = record<Reading>({
  signer: readAddress,
  values: readObject as Reader<JsonObject>,
  signature: readHex,
});

const TYPES = {
  Reading: [...fields("Binding binding"), ...ANY_CALL, ...fields("uint40 time", "bytes32 valuesHash")],
  Binding: BINDING,
};

function readingTypedData(values: JsonObject, { binding, call, intentHash, time }: ReadingSubject): TypedData {
  return {
    domain: domainOf(call.chainId, binding.registry),
    types: TYPES,
    primaryType: "Reading",
    message: {
      binding: bindingMessage(binding, intentHash),
      ...anyCallMessage(call),
      time,
      valuesHash: sha256(utf8(canonicalJson(values))),
    },
  };
}

export async function signReading(attester: Attester, values: JsonObject, subject: ReadingSubject): Promise<Reading> {
  const typedData = readingTypedData(values, subject);
  return { signer: attester.address, values, signature: await attester.sign(digestOf(typedData), typedData) };
}

export function isMembersReading({ signer, values, signature }: Reading, subject: ReadingSubject): boolean {
  return (
    subject.binding.members.includes(signer) &&
    isSignedBy(signer, digestOf(readingTypedData(values, subject)), signature)
  );
}
