// A receipt holds all that is needed to make a decision again. docs/formats.md has the layout.
import { OUTCOMES, STATUSES, type Outcome, type Status } from "../policy/decision.js";
import type { Hash, Hex } from "../values/hex.js";
import { isObject, prettyJson, type JsonObject } from "../values/json.js";
import { CURRENT_SEMANTICS, SEMANTICS, type Semantics } from "../values/semantics.js";
import {
  listOf,
  nullable,
  oneOf,
  optional,
  readAddress,
  readHash,
  readHex,
  readObject,
  record,
  refuse,
} from "../values/shape.js";
import { readApproval, type Approval } from "./approval.js";
import type { Attestation } from "./attestation.js";
import { readBinding, type Binding } from "./binding.js";
import { callJson, readRecordedCall, type Call } from "./call.js";
import { readEffects, withDecimals, type Effects } from "./effects.js";
import { mandateJson, readCheckedMandate, type CheckedMandate } from "./mandate.js";
import { readReading, type Reading } from "./reading.js";
import type { MemberSignature } from "./signer.js";
import { readNonce, readTime } from "./statement.js";

const FORMAT = "policy-engine/receipt";
const VERSION = 1;

export interface Receipt {
  /** The rules of evaluation that decided it. It is absent where the first release's do. */
  readonly semantics?: Semantics | undefined;
  /** The attester's clock when it decided, in Unix time. */
  readonly time: number;
  readonly call: Call;
  /** For a wallet's request. */
  readonly effects?: Effects | undefined;
  readonly binding: Binding;
  readonly bytecode: Hex;
  /** In canonical form, as is `evidence`. */
  readonly intent: unknown;
  readonly intentHash: Hash;
  readonly evidence: unknown;
  readonly salt: Hash;
  readonly evidenceHash: Hash;
  /** Without the wording of the reasons, which a later release may improve. */
  readonly decision: { readonly outcome: Outcome; readonly constraints: readonly Status[] };
  /** Where the binding has an intent signer. */
  readonly mandate?: CheckedMandate | undefined;
  /** Where a person let it pass. */
  readonly approval?: Approval | undefined;
  /** Where a quorum evaluated on the median of its members' oracles. */
  readonly readings?: readonly Reading[] | undefined;
  readonly attestation: Omit<Attestation, "typedData"> | null;
}

function readSemantics(value: unknown, name: string): Semantics {
  if (typeof value === "number" && value > CURRENT_SEMANTICS)
    refuse(name, "a later release of policy-engine decided it");
  return oneOf(...SEMANTICS)(value, name);
}

const readFields = record<Receipt & { format: string; version: number }>({
  format: oneOf(FORMAT),
  version: oneOf(VERSION),
  semantics: optional(readSemantics),
  time: readTime,
  call: readRecordedCall,
  effects: optional(readEffects),
  binding: readBinding,
  bytecode: readHex,
  intent: readObject,
  intentHash: readHash,
  evidence: readObject,
  salt: readHash,
  evidenceHash: readHash,
  decision: record({ outcome: oneOf(...OUTCOMES), constraints: listOf(oneOf(...STATUSES)) }),
  mandate: optional(readCheckedMandate),
  approval: optional(readApproval),
  readings: optional(listOf(readReading)),
  attestation: nullable(
    record({
      expiry: readTime,
      nonce: readNonce,
      digest: readHash,
      signatures: listOf(record<MemberSignature>({ signer: readAddress, signature: readHex })),
      packed: readHex,
    }),
  ),
});

export function readReceipt(json: unknown): Receipt {
  if (!isObject(json) || json.format !== FORMAT)
    refuse("receipt", `expected a JSON object whose "format" is "${FORMAT}"`);
  // Checked first, so that a newer receipt is not blamed for its new keys.
  oneOf(VERSION)(json.version, "receipt.version");
  const receipt = readFields(json, "receipt");
  // No signature covers that key.
  if (!receipt.call.whoOnly && receipt.call.omittedData !== undefined)
    refuse("receipt.call", "a receipt has the whole of its data");
  return receipt;
}

export function formatReceipt(receipt: Receipt): string {
  return `${prettyJson(receiptJson(receipt))}\n`;
}

export function receiptJson(receipt: Receipt): JsonObject {
  const { time, call, binding, bytecode, intent, intentHash, evidence, salt, evidenceHash, decision, attestation } =
    receipt;
  const signed = attestation && {
    expiry: attestation.expiry,
    nonce: attestation.nonce.toString(),
    digest: attestation.digest,
    signatures: attestation.signatures,
    packed: attestation.packed,
  };
  const json = {
    format: FORMAT,
    version: VERSION,
    semantics: receipt.semantics,
    time,
    call: callJson(call),
    effects: receipt.effects && withDecimals(receipt.effects),
    binding,
    bytecode,
    intent,
    intentHash,
    evidence,
    salt,
    evidenceHash,
    decision,
    mandate: receipt.mandate && mandateJson(receipt.mandate),
    approval: receipt.approval,
    readings: receipt.readings,
    attestation: signed,
  };
  return json as unknown as JsonObject;
}
