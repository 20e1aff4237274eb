// What a member does when a coordinator asks. It runs the whole pipeline itself, and takes nothing on trust.
import { forbid } from "../../api/refusal.js";
import { deadlineIn, within } from "../../async/deadline.js";
import { approvalTypedData, type Approval } from "../../attestation/approval.js";
import { digestOf } from "../../attestation/eip712.js";
import { signReading, type Reading, type ReadingSubject } from "../../attestation/reading.js";
import { isSignedBy } from "../../attestation/signature.js";
import type { Attester, MemberSignature } from "../../attestation/signer.js";
import { chainFor } from "../../chains/chain.js";
import { PolicyEngineError } from "../../error.js";
import { Ledger } from "../../ledger/ledger.js";
import type { Usage } from "../../ledger/meters.js";
import type { ServedClient } from "../../pipeline/bindings.js";
import { sharesOf, totalsOf } from "../../pipeline/evaluate.js";
import type { Job } from "../../pipeline/job.js";
import { isNonceOf } from "../../pipeline/nonces.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { prepareJob } from "../../pipeline/prepare.js";
import type { SharedFacts } from "../../pipeline/request.js";
import { medianOf } from "../../sources/oracle/median.js";
import type { Principal } from "../../tenancy/access.js";
import { covers } from "../../tenancy/keys.js";
import { checksummed } from "../../values/address.js";
import { ZERO_HASH } from "../../values/hex.js";
import type { JsonObject } from "../../values/json.js";
import { quorumOf, type QuorumConfig } from "./config.js";
import type { ForwardedRequest, Proposal } from "./messages.js";
import { callsWithOracle, demandNear, readingOf, subjectOf } from "./own-reading.js";
import { QuorumRound } from "./round.js";
import { ContentionError, type TotalTurns } from "./turns.js";

/** Throws unless one of this member's own approvers signed it, for this very call, and it has not expired. */
export function checkApproval(approval: Approval, subject: ReadingSubject, { approvers }: QuorumConfig): void {
  if (!isSignedBy(approval.signer, digestOf(approvalTypedData(approval, subject)), approval.signature))
    forbid("the approval is not signed for this call and these constraints");
  if (!approvers.includes(approval.signer))
    forbid(`${checksummed(approval.signer)} is not one of this member's approvers; see \`policy-engine quorum set\``);
  if (approval.expiry < subject.time) forbid("the approval has expired");
}

export interface MemberServices extends Pipeline {
  readonly turns: TotalTurns;
}

interface MemberJob {
  readonly job: Job;
  readonly clock: number;
  readonly config: QuorumConfig;
}

/**
 * Prepares a forwarded request. The evidence holds the median of `forwarded.readings`, or this member's own reading if
 * there are none.
 */
async function prepareAsMember(
  services: MemberServices,
  { tenant, key }: Principal,
  forwarded: ForwardedRequest,
  signs: boolean,
): Promise<MemberJob> {
  const config = await quorumOf(services.store, tenant.id);
  const { call, time, block, approval, readings } = forwarded;
  let clock = time;
  const shared = ({ binding, policy }: ServedClient, now: number): SharedFacts => {
    if (binding.threshold === 1) forbid(`attester set ${binding.setId} takes one signature, so it has no quorum`);
    if (Math.abs(time - now) > config.clockSkew)
      forbid(`the request's time is ${Math.abs(time - now)} s from this member's, which allows ${config.clockSkew}`);
    clock = Math.min(time, now);
    const subject = {
      binding,
      call,
      time,
      intentHash: binding.intentHash ?? forwarded.mandate?.intentHash ?? ZERO_HASH,
    };
    if (approval !== undefined) checkApproval(approval, { ...subject, time: Math.max(time, now) }, config);
    return { time, block, approval, agreed: readings && medianOf(policy, readings, subject) };
  };
  const asKey = { tenant, key: { ...key, role: config.suppliedEvidence ? "evidence" : "requester" } } as const;
  // A caller's signature that is not needed is left unused, so that a second attempt at the same request is not
  // refused.
  const request = {
    ...forwarded,
    callerSignature: covers(key.callers, call.from) ? undefined : forwarded.callerSignature,
  };

  const job = await chainFor(services.chains, call.chainId, "call.chainId").serving((): Promise<Job> =>
    within(
      forwarded.timeout,
      prepareJob(services, asKey, request, { simulate: !signs, shared }, deadlineIn(forwarded.timeout)),
    ),
  );
  // The causes are left out, since they can quote an identity record or a provider.
  if (job.prepared.errors.length > 0)
    throw new PolicyEngineError("this member's oracle failed, or it does not accept the mandate or the evidence");
  return { job, clock, config };
}

async function ownValues(
  services: MemberServices,
  principal: Principal,
  forwarded: ForwardedRequest,
): Promise<[JsonObject, Job]> {
  const { job } = await prepareAsMember(services, principal, { ...forwarded, readings: undefined }, false);
  const values = readingOf(job);
  if (values === undefined) throw new PolicyEngineError("this member has no oracle reading that fits the policy");
  return [values, job];
}

export async function giveReading(
  services: MemberServices,
  principal: Principal,
  forwarded: ForwardedRequest,
): Promise<Reading> {
  const [values, job] = await ownValues(services, principal, forwarded);
  return signReading(job.attester, values, subjectOf(job));
}

export async function giveUsage(
  services: MemberServices,
  principal: Principal,
  forwarded: ForwardedRequest,
): Promise<{ usage: Usage }> {
  const { job, clock } = await prepareAsMember(services, principal, forwarded, false);
  return { usage: await new Ledger(services.store.db, job.clientId).usage(sharesOf(job), clock) };
}

export async function giveSignature(
  services: MemberServices,
  principal: Principal,
  proposal: Proposal,
): Promise<MemberSignature> {
  const { seed, usage, nonce, digest, readings, approval } = proposal;
  const { job, clock, config } = await prepareAsMember(services, principal, proposal, true);
  const { policy, agreed } = job.prepared.question;
  if (callsWithOracle(job).length > 0) {
    if (readings === undefined) forbid("the policy has an oracle, and the proposal has no readings");
    const given = readings.find(({ signer }: Reading): boolean => signer === job.attester.address);
    const own = given?.values ?? (await ownValues(services, principal, proposal))[0];
    demandNear(policy, own, agreed as JsonObject, config);
  }
  if (
    approval === undefined &&
    principal.tenant.attesters.some(({ address }: Attester): boolean => isNonceOf(address, nonce))
  )
    forbid("the nonce is one that this member gives out itself");
  if (services.turns.isProposing(totalsOf(job)))
    throw new ContentionError("it has a request of its own on the same total");

  const signers = new QuorumRound({
    clock,
    seed,
    usage,
    readings,
    approval,
    proposed: { nonce, digest, signatures: [] },
  });
  const result = await services.recorder.record(principal.tenant, { ...job, signers });
  if (result.kind !== "logged") throw new TypeError("a proposal was not logged");
  services.metrics.decisions.inc({ outcome: result.entry.outcome });
  return result.entry.attestation?.signatures[0] as MemberSignature;
}
