// The second half of the pipeline, for many requests in one transaction: read usage, evaluate, issue, reserve and log.
// The requests are taken one after another, so each sees what those before it reserved.
import type { Attestation } from "../attestation/attestation.js";
import { refusedAnswer } from "../attester/decide.js";
import type { StoreAndCatalog } from "../catalog/catalog.js";
import { selectClient } from "../catalog/clients.js";
import { UnavailableError, type PolicyEngineError } from "../error.js";
import { alignMeters, meteredTerms } from "../ledger/backfill.js";
import { Ledger } from "../ledger/ledger.js";
import { totalIdsOf, type Share } from "../ledger/meters.js";
import { keepSpending } from "../ledger/spending.js";
import { decisionEvent } from "../log/rows.js";
import { Tallies } from "../log/tallies.js";
import { appendRows } from "../log/writes.js";
import type { ClientRow, Db, DecisionRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Locked } from "../tenancy/lock.js";
import type { Address } from "../values/address.js";
import type { InputFault } from "../values/input-fault.js";
import { evaluatorFor, reservedBy, sharesOf, type Evaluated } from "./evaluate.js";
import { endHold, holdNumberOf, holdShares, type HeldPass, type SignedPass } from "./holds.js";
import type { Logged } from "./issuer.js";
import type { Job, JobResult } from "./job.js";
import { ClientNonces } from "./nonces.js";
import { sizeOfRequest } from "./refused.js";
import { Revocations } from "./revocations.js";
import { rowOfJob, type IssuedPass } from "./row-of-job.js";
import { approvalOf, type SigningPlan } from "./signers.js";
import { SingleUse } from "./single-use.js";

export interface BatchContext extends StoreAndCatalog {
  /** The fault that refuses every request for a client, however the client is asked. A frozen wallet has one. */
  suspensionOf(db: Db, client: ClientRow): Promise<InputFault | undefined>;
  /** The fault that refuses a request that needs a person, if its caller has filled its share of the review queue. */
  queueFaultOf(locked: Locked, client: ClientRow, caller: Address, size: number): Promise<InputFault | undefined>;
  /** Puts a decision that needs a person in the review queue. `requestId` is its issuer's. */
  queueForReview(
    locked: Locked,
    logged: Logged,
    request: { readonly id: string | undefined; readonly size: number },
  ): Promise<void>;
}

/** A job, which comes a second time with `signed` if its attester is remote. */
export interface BatchJob extends Job {
  readonly signed?: SignedPass;
}

export type BatchResult = JobResult | HeldPass | PolicyEngineError;

/** What a batch holds for each of its clients. */
interface ClientState {
  readonly row: ClientRow;
  readonly ledger: Ledger;
  readonly nonces: ClientNonces;
  readonly suspension: InputFault | undefined;
}

/** A logged decision whose attestation, if it has one, is still being signed. */
interface Signing extends Logged {
  readonly attestation: Promise<Attestation> | undefined;
}

export class Batch {
  private readonly clients = new Map<string, ClientState>();
  private readonly rows: DecisionRow[] = [];
  private readonly tallies = new Tallies();
  private readonly singleUse: SingleUse;
  private readonly revocations: Revocations;
  /** The store as this transaction sees it. */
  private readonly inside: Store;

  constructor(
    private readonly context: BatchContext,
    private readonly locked: Locked,
  ) {
    this.singleUse = new SingleUse(locked);
    this.revocations = new Revocations(locked);
    this.inside = { ...context.store, db: locked.db };
  }

  /** The jobs of one client must share one policy and intent. An error in the result concerns that job alone. */
  async run(jobs: readonly BatchJob[]): Promise<BatchResult[]> {
    await this.load(jobs);
    const decided: (Signing | BatchResult)[] = [];
    for (const job of jobs) decided.push(await this.decide(job));
    // Another thread signs meanwhile. The signatures stay in this process until the transaction has committed.
    await this.save();
    const results: BatchResult[] = [];
    for (const each of decided)
      results.push("attestation" in each ? withSignatures(each, await each.attestation) : each);
    await appendRows(this.locked, this.rows);
    return results;
  }

  private async load(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) {
      let state = this.clients.get(job.clientId);
      if (state === undefined) this.clients.set(job.clientId, (state = await this.loadClient(job, jobs)));
      await this.revocations.load(job, state.row);
    }
    await this.singleUse.load(jobs);
  }

  private async loadClient(
    { clientId, prepared: { question }, signers, spending }: Job,
    jobs: readonly Job[],
  ): Promise<ClientState> {
    const { db } = this.locked;
    const time = signers.clock ?? question.time;
    const row = (await selectClient(db, clientId))[0] as ClientRow;
    const terms = meteredTerms(question.policy, question.binding, question.intent);
    await alignMeters({ store: this.inside, catalog: this.context.catalog }, row, terms, time);
    if (spending.length > 0) await keepSpending(this.inside, row, time);
    const ledger = new Ledger(db, clientId);
    await ledger.sweep(time);
    await ledger.load(
      jobs.flatMap((job: Job): string[] =>
        job.clientId === clientId ? [...sharesOf(job), ...job.spending].flatMap(totalIdsOf) : [],
      ),
    );
    return { row, ledger, nonces: new ClientNonces(db, row), suspension: await this.context.suspensionOf(db, row) };
  }

  private async decide(job: BatchJob): Promise<Signing | BatchResult> {
    const { locked } = this;
    const { signers, issuer, attester, signed } = job;
    const { ledger, nonces, suspension } = this.clients.get(job.clientId) as ClientState;

    const isStillHeld = signed !== undefined && (await endHold(ledger, signed));
    const earlier = this.singleUse.earlierAnswer(job);
    if (earlier !== undefined) return { kind: "repeat", row: earlier };
    const refusal = await this.recheck(job);
    if (refusal !== undefined) return refusal;

    const shares = sharesOf(job);
    const fault = issuer.passesSuspension === true ? undefined : suspension;
    if (signed !== undefined && (!isStillHeld || (await nonces.isTaken(signed.plan.statement.nonce))))
      return new UnavailableError("the request's place was lost while it waited for the signer; ask again");
    const holdNumber =
      signed === undefined && attester.isRemote === true && !job.simulate ? holdNumberOf(job) : undefined;
    if (holdNumber !== undefined) await ledger.remove(holdNumber);
    // A pass that was signed stands on the totals that it was held on, unless its client has been suspended since.
    const evaluation =
      (fault === undefined ? signed?.evaluation : undefined) ??
      (await signers.evaluate(evaluatorFor(job, fault), shares, ledger));
    if (evaluation instanceof Error) return evaluation;
    if (job.simulate) return { kind: "simulated", evaluation };
    const obstacle = issuer.check && (await issuer.check(locked, evaluation));
    if (obstacle !== undefined) return obstacle;
    const { decision, grounds } = evaluation;
    if (decision.outcome === "review") return this.log(job, await this.admittedToQueue(job, evaluation), undefined);
    if (decision.outcome !== "pass" || grounds === undefined) return this.log(job, evaluation, undefined);

    const { binding, call } = job.prepared.question;
    const { intentHash, evidenceHash } = grounds;
    const terms = { binding, call, intentHash, evidenceHash, expiry: job.expiry };
    const plan = signed?.plan ?? (await signers.plan(terms, attester, nonces));
    if (!("statement" in plan)) return plan;
    if (holdNumber === undefined) return this.issue(job, evaluation, plan, reservedBy(job, shares));
    const held = { kind: "held", seq: holdNumber, shares: reservedBy(job, shares), evaluation, plan } as const;
    holdShares(ledger, job, held);
    return held;
  }

  /** Turns a pass into what was asked for, reserves its shares and logs it. */
  private async issue(
    job: BatchJob,
    evaluation: Evaluated,
    plan: SigningPlan,
    shares: readonly Share[],
  ): Promise<Signing | PolicyEngineError> {
    const [{ locked }, { issuer, signed }, { statement, draft }] = [this, job, plan];
    const { ledger, nonces } = this.clients.get(job.clientId) as ClientState;
    const approval = job.approval === undefined ? plan.approval : (signed?.approval ?? (await approvalOf(job, plan)));
    const attesters = [signed?.attester ?? job.attester, ...plan.cosigners];
    const issued = await issuer.issue(locked, { evaluation, statement, draft, attesters });
    if (issued instanceof Error) return issued;

    nonces.take(statement.nonce);
    for (const share of shares)
      ledger.add(locked.log.size + 1, issued.tracking?.runsUntil ?? job.expiry, share, plan.listedAs);
    return this.log(job, evaluation, { plan, approval, issued });
  }

  /** Gives the evaluation, or a denial in its place if the queue has no room for it. An approval frees its own entry's room. */
  private async admittedToQueue(job: Job, evaluation: Evaluated): Promise<Evaluated> {
    if (job.approval !== undefined) return evaluation;
    const { row } = this.clients.get(job.clientId) as ClientState;
    const fault = await this.context.queueFaultOf(
      this.locked,
      row,
      job.prepared.question.call.from,
      sizeOfRequest(job),
    );
    return fault === undefined ? evaluation : { ...refusedAnswer([fault]), salt: evaluation.salt };
  }

  /** Refuses the job if its time ran out, or something that it rests on went away, while it waited for the lock. */
  private async recheck(job: Job): Promise<PolicyEngineError | undefined> {
    if (performance.now() > job.deadline)
      return new UnavailableError("the request timed out before it could be recorded");
    for (const recheck of job.rechecks) {
      const refusal = await recheck(this.inside);
      if (refusal !== undefined) return refusal;
    }
    return this.revocations.refusalOf(job) ?? this.singleUse.refusalOf(job) ?? job.approval?.recheck(this.locked);
  }

  /** Gives the decision its row, and then tells the review queue and the issuer of it. */
  private async log(job: Job, evaluation: Evaluated, pass: IssuedPass | undefined): Promise<Signing> {
    const { locked } = this;
    const logged = rowOfJob(this.inside.keyring, locked, job, evaluation, pass);
    const { row, entry } = logged;
    this.rows.push(row);
    this.singleUse.take(job, row);
    this.tallies.add(evaluation, job.issuer.wording ?? { subject: job.prepared.question.policy.name });

    if (entry.outcome === "review")
      await this.context.queueForReview(locked, logged, { id: job.issuer.requestId, size: sizeOfRequest(job) });
    else {
      const type = entry.outcome === "pass" ? "decision.passed" : "decision.failed";
      locked.emit(type, decisionEvent(entry), { keyId: job.keyId, client: entry.call.client });
    }
    if (job.approval !== undefined) await job.approval.close(locked, logged);
    if (job.issuer.record !== undefined) await job.issuer.record(locked, logged, pass?.issued);
    return { row, entry, evaluation, attestation: pass?.issued.attestation };
  }

  private async save(): Promise<void> {
    await this.singleUse.save();
    await this.tallies.save(this.locked);
    for (const { ledger, nonces } of this.clients.values()) {
      await ledger.save();
      await nonces.save();
    }
  }
}

function withSignatures({ evaluation, entry, row }: Signing, attestation: Attestation | undefined): JobResult {
  if (attestation !== undefined) row.signatures = JSON.stringify(attestation.signatures);
  return { kind: "logged", evaluation, entry: Object.assign(entry, { attestation }) };
}
