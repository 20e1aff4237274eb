// The messages that members send each other. A coordinator sends the request and never its own conclusions, and each
// member works those out again.
import { readApproval, type Approval } from "../../attestation/approval.js";
import { readUint24 } from "../../attestation/binding.js";
import { CALL_FIELDS, readCall, type Call } from "../../attestation/call.js";
import { readCallerSignature, type CallerSignature } from "../../attestation/caller-signature.js";
import { readMandate, type MandateWithIntent } from "../../attestation/mandate.js";
import { readReading, type Reading } from "../../attestation/reading.js";
import type { MemberSignature } from "../../attestation/signer.js";
import { readNonce, readTime } from "../../attestation/statement.js";
import type { Usage } from "../../ledger/meters.js";
import type { Hash } from "../../values/hex.js";
import {
  between,
  described,
  listOf,
  optional,
  readAddress,
  readHash,
  readHex,
  readObject,
  record,
  smallUnsigned,
  type Readers,
} from "../../values/shape.js";
import { readUsage } from "./usage.js";

/** A request, as the member that received it passes it on. */
export interface ForwardedRequest {
  readonly call: Call;
  readonly time: number;
  /** The block that the call was simulated on, if the policy reads its effects. */
  readonly block?: number | undefined;
  /** Seconds after which the coordinator has given up. */
  readonly timeout: number;
  readonly lifetime?: number | undefined;
  readonly callerSignature?: CallerSignature | undefined;
  readonly mandate?: MandateWithIntent | undefined;
  readonly evidence?: Readonly<Record<string, unknown>> | undefined;
  readonly oracleArgs?: Readonly<Record<string, unknown>> | undefined;
  readonly approval?: Approval | undefined;
  /** The members' oracle readings, once the coordinator has them. */
  readonly readings?: readonly Reading[] | undefined;
}

export interface Proposal extends ForwardedRequest {
  readonly seed: Hash;
  readonly usage: Usage;
  readonly nonce: bigint;
  /** A member signs only if it works out the same digest. */
  readonly digest: Hash;
}

const FORWARDED_FIELDS: Readers<ForwardedRequest> = {
  call: described(readCall, record(CALL_FIELDS).schema ?? {}),
  time: readTime,
  block: optional(smallUnsigned(48)),
  timeout: between(1, 300),
  lifetime: optional(readUint24),
  callerSignature: optional(readCallerSignature),
  mandate: optional(readMandate),
  evidence: optional(readObject),
  oracleArgs: optional(readObject),
  approval: optional(readApproval),
  readings: optional(listOf(readReading)),
};

export const readForwardedRequest = described(record<ForwardedRequest>(FORWARDED_FIELDS), { title: "Motion" });
export const readProposal = record<Proposal>({
  ...FORWARDED_FIELDS,
  seed: readHash,
  usage: readUsage,
  nonce: readNonce,
  digest: readHash,
});
export const readUsageReply = record<{ usage: Usage }>({ usage: readUsage });
export const readMemberSignature = record<MemberSignature>({ signer: readAddress, signature: readHex });

/** The largest message or answer, in bytes. That is room for about 200,000 entries of usage. */
export const MESSAGE_LIMIT = 16 * 1024 * 1024;
