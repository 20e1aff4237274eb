// The second half of the pipeline, for many requests in one transaction: read usage, evaluate, issue, reserve and log.
// The requests are taken one after another, so each sees what those before it reserved.
import { approvalTypedData, type Approval, type ApprovalTerms } from "../attestation/approval.js";
import type { Attestation } from "../attestation/attestation.js";
import { digestOf } from "../attestation/eip712.js";
import type { Attester } from "../attestation/signer.js";
import type { Statement } from "../attestation/statement.js";
import { refusedAnswer } from "../attester/decide.js";
import type { StoreAndCatalog } from "../catalog/catalog.js";
import { selectClient } from "../catalog/clients.js";
import { UnavailableError, type PolicyEngineError } from "../error.js";
import { alignMeters, meteredTerms } from "../ledger/backfill.js";
import { Ledger } from "../ledger/ledger.js";
import { totalIdsOf } from "../ledger/meters.js";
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
import type { Logged } from "./issuer.js";
import type { Job, JobResult } from "./job.js";
import { ClientNonces } from "./nonces.js";
import { sizeOfRequest } from "./refused.js";
import { Revocations } from "./revocations.js";
import { rowOfJob, type IssuedPass } from "./row-of-job.js";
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
  async run(jobs: readonly Job[]): Promise<(JobResult | PolicyEngineError)[]> {
    await this.load(jobs);
    const decided: (Signing | JobResult | PolicyEngineError)[] = [];
    for (const job of jobs) decided.push(await this.decide(job));
    // Another thread signs meanwhile. The signatures stay in this process until the transaction has committed.
    await this.save();
    const results: (JobResult | PolicyEngineError)[] = [];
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

  private async decide(job: Job): Promise<Signing | JobResult | PolicyEngineError> {
    const { locked } = this;
    const { signers, issuer, attester } = job;
    const { ledger, nonces, suspension } = this.clients.get(job.clientId) as ClientState;

    const earlier = this.singleUse.earlierAnswer(job);
    if (earlier !== undefined) return { kind: "repeat", row: earlier };
    const refusal = await this.recheck(job);
    if (refusal !== undefined) return refusal;

    const shares = sharesOf(job);
    const evaluation = await signers.evaluate(
      evaluatorFor(job, issuer.passesSuspension === true ? undefined : suspension),
      shares,
      ledger,
    );
    if (evaluation instanceof Error) return evaluation;
    if (job.simulate) return { kind: "simulated", evaluation };
    const obstacle = issuer.check && (await issuer.check(locked, evaluation));
    if (obstacle !== undefined) return obstacle;
    const { decision, grounds } = evaluation;
    if (decision.outcome === "review") return this.log(job, await this.admittedToQueue(job, evaluation), undefined);
    if (decision.outcome !== "pass" || grounds === undefined) return this.log(job, evaluation, undefined);

    const { binding, call } = job.prepared.question;
    const { intentHash, evidenceHash } = grounds;
    const plan = await signers.plan({ binding, call, intentHash, evidenceHash, expiry: job.expiry }, attester, nonces);
    if (!("statement" in plan)) return plan;
    const { statement, draft } = plan;
    const approval = plan.approval ?? (job.approval && (await signApproval(attester, job.approval, statement)));
    const issued = await issuer.issue(locked, {
      evaluation,
      statement,
      draft,
      attesters: [attester, ...plan.cosigners],
    });
    if (issued instanceof Error) return issued;

    nonces.take(statement.nonce);
    for (const share of reservedBy(job, shares))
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

/** A daemon that signs alone vouches for its approver with its own key. */
async function signApproval(attester: Attester, terms: ApprovalTerms, statement: Statement): Promise<Approval> {
  const { id, approver, waived, expiry } = terms;
  const typedData = approvalTypedData(terms, statement);
  return {
    id,
    approver,
    waived,
    expiry,
    signer: attester.address,
    signature: await attester.sign(digestOf(typedData), typedData),
  };
}
