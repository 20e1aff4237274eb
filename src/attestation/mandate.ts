// A mandate: an intent signer's word that one caller may act under one intent, so many times, until a time.
import { readTemplateId, templateIdToBytes32, type TemplateId } from "../policy/template-id.js";
import { checksummed, type Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";
import {
  described,
  optional,
  readAddress,
  readBoolean,
  readHash,
  readHex,
  readObject,
  record,
  smallUnsigned,
  unsigned,
  type Readers,
} from "../values/shape.js";
import { readUint24, type Binding } from "./binding.js";
import { readChainId, type Call } from "./call.js";
import { digestOf, fields, type TypedData } from "./eip712.js";
import { domainOf, readTime } from "./statement.js";

export interface MandateTerms {
  readonly chainId: bigint;
  readonly registry: Address;
  readonly client: Address;
  readonly templateId: TemplateId;
  readonly intentHash: Hash;
  readonly epoch: number;
  /** The only sender that it empowers. */
  readonly caller: Address;
  readonly uses: number;
  /** The last second in which an attestation under it can be spent, in Unix time. */
  readonly expiry: number;
  /** What its signer revokes it by. */
  readonly nonce: bigint;
}

export interface Mandate extends MandateTerms {
  readonly signer: Address;
  readonly signature: Hex;
}

/** As an attester recorded it. */
export interface CheckedMandate extends Mandate {
  /** The signer is a contract, so only a chain can check the signature. */
  readonly erc1271?: boolean | undefined;
}

/** As it travels: with the intent behind its hash. */
export interface MandateWithIntent extends Mandate {
  readonly intent: Readonly<Record<string, unknown>>;
}

export type AsJson<T extends MandateTerms> = Omit<T, "chainId" | "nonce"> & {
  readonly chainId: string;
  readonly nonce: string;
};

/** Plain JSON, to keep in a file or to send with a request. */
export type SignedMandate = AsJson<MandateWithIntent>;

/** The count of uses that is not counted. */
export const UNLIMITED_USES = 2 ** 32 - 1;

export const MANDATE_FIELDS: Readers<Mandate> = {
  chainId: readChainId,
  registry: readAddress,
  client: readAddress,
  templateId: readTemplateId,
  intentHash: readHash,
  epoch: readUint24,
  caller: readAddress,
  uses: smallUnsigned(32, 1),
  expiry: readTime,
  nonce: unsigned(256),
  signer: readAddress,
  signature: readHex,
};

export const readCheckedMandate = record<CheckedMandate>({ ...MANDATE_FIELDS, erc1271: optional(readBoolean) });
export const readMandate = described(record<MandateWithIntent>({ ...MANDATE_FIELDS, intent: readObject }), {
  title: "SignedMandate",
});

export function mandateJson<T extends MandateTerms>(mandate: T): AsJson<T> {
  return { ...mandate, chainId: mandate.chainId.toString(), nonce: mandate.nonce.toString() };
}

const TYPES = {
  Mandate: fields(
    "address client",
    "bytes32 templateId",
    "bytes32 intentHash",
    "uint24 epoch",
    "address caller",
    "uint32 uses",
    "uint40 expiry",
    "uint256 nonce",
  ),
};

export function mandateTypedData(terms: MandateTerms): TypedData {
  const { client, intentHash, epoch, caller, uses, expiry } = terms;
  const [templateId, nonce] = [templateIdToBytes32(terms.templateId), terms.nonce.toString()];
  return {
    domain: domainOf(terms.chainId, terms.registry),
    types: TYPES,
    primaryType: "Mandate",
    message: { client, templateId, intentHash, epoch, caller, uses, expiry, nonce },
  };
}

/** The digest that was signed. Uses are counted by it, since one mandate can have many signatures. */
export function mandateIdOf(terms: MandateTerms): Hash {
  return digestOf(mandateTypedData(terms));
}

/** Why a mandate does not empower this caller under this binding at this time. The signature is not looked at. */
export function mandateFault(
  mandate: Mandate,
  binding: Binding,
  { chainId, client, from }: Pick<Call, "chainId" | "client" | "from">,
  time: number,
): string | undefined {
  if (mandate.chainId !== chainId) return `it is for chain ${mandate.chainId}`;
  if (mandate.client !== client) return `it is for the client ${checksummed(mandate.client)}`;
  if (mandate.registry !== binding.registry) return `it is for the registry ${checksummed(mandate.registry)}`;
  if (mandate.signer !== binding.intentSigner)
    return `${checksummed(mandate.signer)} is not the client's intent signer`;
  if (mandate.epoch !== binding.epoch)
    return `it is for epoch ${mandate.epoch}, and the client is in epoch ${binding.epoch}`;
  if (mandate.templateId !== binding.templateId) return `it is for the template ${mandate.templateId}`;
  if (mandate.caller !== from) return `it empowers ${checksummed(mandate.caller)}, not ${checksummed(from)}`;
  return mandate.expiry > time ? undefined : "it has expired";
}
