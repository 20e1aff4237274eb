// The coordinator is the member that receives a request. It gathers readings, usage and signatures, and signs last
// itself, so a request that finds no quorum leaves nothing in its log or its ledger.
import { setTimeout } from "node:timers/promises";
import { callJson } from "../../attestation/call.js";
import { mandateJson } from "../../attestation/mandate.js";
import { isMembersReading, readReading, signReading, type Reading } from "../../attestation/reading.js";
import { isSignedBy } from "../../attestation/signature.js";
import type { MemberSignature } from "../../attestation/signer.js";
import { UnavailableError } from "../../error.js";
import type { Usage } from "../../ledger/meters.js";
import type { Metrics } from "../../metrics.js";
import type { ServedClient } from "../../pipeline/bindings.js";
import { totalsOf } from "../../pipeline/evaluate.js";
import type { FinishedJob, Job, JobResult } from "../../pipeline/job.js";
import type { Coordinator } from "../../pipeline/pipeline.js";
import type { Recorder } from "../../pipeline/recorder.js";
import type { ChooseSharedFacts, DecisionRequest, SharedFacts } from "../../pipeline/request.js";
import { readsEffects } from "../../sources/fields.js";
import { isCanonicalReading, isSameShape, medianOf } from "../../sources/oracle/median.js";
import type { Store } from "../../store/store.js";
import type { Tenant } from "../../tenancy/tenants.js";
import { randomHash, type Hash } from "../../values/hex.js";
import type { JsonObject } from "../../values/json.js";
import { quorumOf, type QuorumConfig } from "./config.js";
import { readMemberSignature, readUsageReply } from "./messages.js";
import { demandNear, readingOf, subjectOf } from "./own-reading.js";
import { PeerFault } from "./peers.js";
import { pollPeers, type PeerPoll } from "./poll-peers.js";
import { QuorumRound, type RoundTerms } from "./round.js";
import { ContentionError, type TotalTurns } from "./turns.js";
import { unite } from "./usage.js";

const LONGEST_BACKOFF_MS = 400;

export interface CoordinatorServices {
  readonly store: Store;
  readonly recorder: Recorder;
  readonly turns: TotalTurns;
  readonly metrics: Metrics;
}

export function quorumCoordinator(services: CoordinatorServices): Coordinator {
  return {
    async coordinate(
      tenant: Tenant,
      request: DecisionRequest,
      job: Job,
      prepareAgain: (shared: ChooseSharedFacts) => Promise<Job>,
    ): Promise<FinishedJob> {
      const coordination = new Coordination(services, tenant, await quorumOf(services.store, tenant.id), request, job);
      const values = readingOf(job);
      if (values !== undefined) await coordination.agree(values, prepareAgain);
      return { result: await coordination.decide(), job: coordination.job };
    },
  };
}

/** Members must all simulate on one block, or they would not come to the same evidence. */
function simulatedBlock({ prepared: { question } }: Job): number | undefined {
  return readsEffects(question.policy) ? (question.effects?.block ?? undefined) : undefined;
}

/** One request, at the member that coordinates it. */
class Coordination {
  private readings: Reading[] | undefined;

  constructor(
    private readonly services: CoordinatorServices,
    private readonly tenant: Tenant,
    private readonly config: QuorumConfig,
    private readonly request: DecisionRequest,
    public job: Job,
  ) {}

  /** Gathers the members' oracle readings, and prepares the job again on their median. */
  async agree(values: JsonObject, prepare: (shared: ChooseSharedFacts) => Promise<Job>): Promise<void> {
    const { policy, binding, time } = this.job.prepared.question;
    const subject = subjectOf(this.job);
    const isNew = this.newSigners();
    const read = (json: unknown, name: string): Reading => {
      const reading = readReading(json, name);
      if (!isCanonicalReading(policy, reading.values)) throw new PeerFault("malformed", "its reading is malformed");
      if (!isMembersReading(reading, subject) || !isNew(reading))
        throw new PeerFault("wrongly_signed", "its reading is not signed by another member for this request");
      if (!isSameShape(policy, values, reading.values))
        throw new PeerFault("differs", "its reading differs in a value that is not a number");
      return reading;
    };
    const others = await this.poll({ path: "readings", read, linger: true });
    this.readings = [await signReading(this.job.attester, values, subject), ...others];
    const agreed = medianOf(policy, this.readings, subject);
    demandNear(policy, values, agreed, this.config);
    this.job = await prepare((served: ServedClient): SharedFacts => {
      if (JSON.stringify(served.binding) === JSON.stringify(binding))
        return { time, block: simulatedBlock(this.job), agreed };
      throw new UnavailableError("the client's binding changed while the request was under way; ask again");
    });
  }

  decide(): Promise<JobResult> {
    const { simulate, deadline } = this.job;
    if (simulate) return this.attempt(false);
    return this.services.turns.take(totalsOf(this.job), deadline, async (): Promise<JobResult> => {
      for (let tries = 0; ; tries++) {
        try {
          return await this.attempt(tries > 0);
        } catch (error: unknown) {
          if (!(error instanceof ContentionError)) throw error;
          const pause = Math.random() * Math.min(10 * 2 ** tries, LONGEST_BACKOFF_MS);
          if (performance.now() + pause >= deadline) throw new UnavailableError(error.message);
          await setTimeout(pause);
        }
      }
    });
  }

  private async attempt(linger: boolean): Promise<JobResult> {
    const { job, services } = this;
    const totals = totalsOf(job);
    const read = (json: unknown, name: string): Usage => readUsageReply(json, name).usage;
    const listed = totals.length === 0 ? [] : await this.poll({ path: "usage", read, linger });
    const terms: RoundTerms = {
      clock: job.prepared.question.time,
      seed: randomHash(),
      usage: unite(Object.assign({}, ...listed) as Usage, listed),
      readings: this.readings,
      approval: job.approval?.signed,
    };
    return services.turns.propose(job.simulate ? [] : totals, async (): Promise<JobResult> => {
      const round = new QuorumRound(terms);
      const result = await services.recorder.record(this.tenant, { ...job, signers: round });
      if (result.kind !== "proposed") return result;
      const [{ nonce, digest }, { usage }] = [result, round];
      const signatures = await this.signatures(digest, { seed: terms.seed, usage, nonce: String(nonce), digest });
      const signers = new QuorumRound({ ...terms, usage, proposed: { nonce, digest, signatures } });
      // Peers have reserved the attestation by now, so giving up would only waste their shares.
      return services.recorder.record(this.tenant, { ...job, signers, deadline: Infinity });
    });
  }

  /**
   * Gathers one signature fewer than the threshold. This member adds the last, and the registry takes no extra ones.
   */
  private async signatures(digest: Hash, terms: object): Promise<MemberSignature[]> {
    const { members, threshold } = this.job.prepared.question.binding;
    const isNew = this.newSigners();
    const read = (json: unknown, name: string): MemberSignature => {
      const signed = readMemberSignature(json, name);
      if (members.includes(signed.signer) && isSignedBy(signed.signer, digest, signed.signature) && isNew(signed))
        return signed;
      throw new PeerFault("wrongly_signed", "its signature is not another member's over this attestation");
    };
    return (await this.poll({ path: "signatures", read, linger: false }, terms)).slice(0, threshold - 1);
  }

  /** Gives a function that tells whether a signer is seen for the first time. */
  private newSigners(): (signed: MemberSignature) => boolean {
    const met = new Set([this.job.attester.address]);
    return ({ signer }: MemberSignature): boolean => met.size < met.add(signer).size;
  }

  private poll<T>(poll: Pick<PeerPoll<T>, "path" | "read" | "linger">, terms: object = {}): Promise<T[]> {
    const { callerSignature, evidence, oracleArgs, lifetime } = this.request;
    const { prepared, mandate, approval, deadline } = this.job;
    const { call, time, binding, intent } = prepared.question;
    const message = {
      call: callJson(call),
      time,
      block: simulatedBlock(this.job),
      timeout: Math.max(1, Math.ceil((deadline - performance.now()) / 1000)),
      lifetime,
      callerSignature,
      mandate: mandate && { ...mandateJson(mandate.checked), erc1271: undefined, intent: intent.valid?.canonical },
      evidence,
      oracleArgs,
      approval: approval?.signed,
      readings: this.readings,
      ...terms,
    };
    return pollPeers(this.config, this.services.metrics, { ...poll, message, threshold: binding.threshold, deadline });
  }
}
