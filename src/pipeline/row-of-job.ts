// What the log keeps of a request that has been decided.
import type { Approval } from "../attestation/approval.js";
import { abridgedCall, MAX_REFUSED_BYTES } from "../attestation/call.js";
import { newDecisionId, rowOf, type UnsignedEntry } from "../log/rows.js";
import { statusesOf } from "../policy/decision.js";
import { recordedSemantics } from "../policy/policy.js";
import type { Keyring } from "../store/keyring.js";
import { newId } from "../store/queries.js";
import type { Locked } from "../tenancy/lock.js";
import { describeFault } from "../values/input-fault.js";
import type { Evaluated } from "./evaluate.js";
import type { Issued, Logged } from "./issuer.js";
import type { Job } from "./job.js";
import { abridgedReasons, boundedFaults, sizeOfRequest } from "./refused.js";
import type { SigningPlan } from "./signers.js";

/** What the log keeps of a pass, beside the decision. */
export interface IssuedPass {
  readonly plan: SigningPlan;
  readonly approval: Approval | undefined;
  readonly issued: Issued;
}

/** Makes the next row of the log, and moves the log's head to it. */
export function rowOfJob(
  keyring: Keyring,
  { log, tenantId }: Locked,
  job: Job,
  evaluation: Evaluated,
  pass: IssuedPass | undefined,
): Logged {
  const { decision, salt } = evaluation;
  const isAbridged = decision.outcome === "fail" && sizeOfRequest(job) > MAX_REFUSED_BYTES;
  const grounds = isAbridged ? undefined : evaluation.grounds;
  const faults = isAbridged ? abridgedReasons(evaluation) : boundedFaults(evaluation.faults);
  const { call, effects, binding, time, policy } = job.prepared.question;
  const isForReview = decision.outcome === "review";
  const seq = ++log.size;
  const entry: UnsignedEntry = {
    id: newDecisionId(seq),
    time,
    requester: job.requester,
    call: isAbridged ? abridgedCall(call) : call,
    effects: isAbridged ? undefined : effects,
    isAbridged: isAbridged || undefined,
    binding,
    privateIntent: job.privateIntent,
    semantics: recordedSemantics(policy),
    lifetime: isForReview ? job.lifetime : undefined,
    outcome: decision.outcome,
    constraints: isAbridged ? [] : statusesOf(decision),
    hashes: grounds && { intentHash: grounds.intentHash, evidenceHash: grounds.evidenceHash },
    mandateId: job.mandate?.id,
    mandate: isAbridged ? undefined : job.mandate?.checked,
    approvalId: isForReview ? newId("apr") : job.approval?.id,
    approval: pass?.approval,
    attestation: pass && { digest: pass.plan.draft.digest, expiry: job.expiry, nonce: pass.plan.statement.nonce },
  };
  const placement = {
    tenant_id: tenantId,
    seq,
    previous: log.head,
    key_id: job.keyId,
    client_id: job.clientId,
    idempotency_key: job.idempotency?.key ?? null,
    request_hash: job.idempotency?.hash ?? null,
  };
  const row = rowOf(keyring, placement, entry, {
    salt,
    evidence: grounds?.evidence,
    inputErrors: faults.map(describeFault),
    inputFaults: faults.length === 0 ? undefined : faults,
    oracleArgs: isForReview ? job.oracleArgs : undefined,
    readings: grounds && job.signers.readings,
  });
  const tracking = pass?.issued.tracking;
  // With no `due`, the chain's follower leaves the row to its issuer.
  if (tracking !== undefined)
    Object.assign(row, { due: null, runs_until: tracking.runsUntil, state: tracking.isSpent ? "spent" : row.state });

  log.head = row.hash;
  return { row, entry, evaluation };
}
