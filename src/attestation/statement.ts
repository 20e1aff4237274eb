// What attesters sign. The types are those of Hashing.sol.
import { templateIdToBytes32 } from "../policy/template-id.js";
import type { Address } from "../values/address.js";
import { fromHex, keccak256, utf8, ZERO_HASH, type Hash } from "../values/hex.js";
import { described, smallUnsigned, unsigned } from "../values/shape.js";
import type { Binding } from "./binding.js";
import type { Call, FullCall } from "./call.js";
import { fields, type TypedData, type TypedMessage, type TypedValue } from "./eip712.js";

/** That this call passed this binding's policy. Signed, it is an attestation. */
export interface Statement {
  readonly binding: Binding;
  readonly call: Call;
  readonly intentHash: Hash;
  readonly evidenceHash: Hash;
  /** The last second in which it can be spent, in Unix time. */
  readonly expiry: number;
  readonly nonce: bigint;
}

export const NONCE_BYTES = 11;
export const readNonce = unsigned(8 * NONCE_BYTES);
export const readTime = described(smallUnsigned(40), { description: "Unix time, in seconds" });

export const DOMAIN_NAME = "PolicyRegistry";
export const DOMAIN_VERSION = "1";

export const BINDING = fields(
  "bytes32 templateId",
  "bytes32 intentHash",
  "uint40 setId",
  "uint24 epoch",
  "uint24 maxLifetime",
);
const HEAD = fields("Binding binding", "bytes32 evidenceHash", "address client", "address from");
const TAIL = fields("uint24 setVersion", "uint40 expiry", "uint88 nonce");
const CALL_TYPES = {
  Attestation: [...HEAD, ...fields("address to", "uint256 value", "bytes32 dataHash"), ...TAIL],
  Binding: BINDING,
};
const WHO_ONLY_TYPES = { WhoOnlyAttestation: [...HEAD, ...TAIL], Binding: BINDING };

export function domainOf(chainId: bigint, contract: Address, name = DOMAIN_NAME): TypedData["domain"] {
  const exact = Number.isSafeInteger(Number(chainId));
  return {
    name,
    version: DOMAIN_VERSION,
    chainId: exact ? Number(chainId) : chainId.toString(),
    verifyingContract: contract,
  };
}

export function bindingMessage({ templateId, setId, epoch, maxLifetime }: Binding, intentHash: Hash): TypedMessage {
  return { templateId: templateIdToBytes32(templateId), intentHash, setId, epoch, maxLifetime };
}

function dataHashOf(call: FullCall): Hash {
  const hash = keccak256(fromHex(call.data));
  return call.signs === undefined ? hash : keccak256(utf8(`policy-engine/${call.signs}:${hash}`));
}

export function typedDataOf({ binding, call, intentHash, evidenceHash, expiry, nonce }: Statement): TypedData {
  const { setVersion } = binding;
  const domain = domainOf(call.chainId, binding.registry);
  const message: Record<string, TypedValue> = {
    binding: bindingMessage(binding, intentHash),
    evidenceHash,
    client: call.client,
    from: call.from,
  };
  if (!call.whoOnly) Object.assign(message, { to: call.to, value: call.value.toString(), dataHash: dataHashOf(call) });
  Object.assign(message, { setVersion, expiry, nonce: nonce.toString() });
  if (call.whoOnly) return { domain, types: WHO_ONLY_TYPES, primaryType: "WhoOnlyAttestation", message };
  return { domain, types: CALL_TYPES, primaryType: "Attestation", message };
}

/** The fields by which a request or an approval covers a call of either kind. */
export const ANY_CALL = fields(
  "address client",
  "address from",
  "bool whoOnly",
  "address to",
  "uint256 value",
  "bytes32 dataHash",
);

export function anyCallMessage(call: Call): TypedMessage {
  const { client, from, whoOnly } = call;
  return call.whoOnly
    ? { client, from, whoOnly, to: client, value: "0", dataHash: ZERO_HASH }
    : { client, from, whoOnly, to: call.to, value: call.value.toString(), dataHash: dataHashOf(call) };
}
