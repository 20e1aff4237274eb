// The last steps of the pipeline, for many requests in one transaction: read usage, evaluate, reserve, sign, record.
// The requests are taken one after another, so each sees what those before it reserved.
import type { Compilable } from "kysely";
import { approvalTypedData, type ApprovalTerms } from "../attestation/approval.js";
import { sign } from "../attestation/attestation.js";
import { digestOf } from "../attestation/eip712.js";
import type { Attester } from "../attestation/signer.js";
import type { Statement } from "../attestation/statement.js";
import { conclude, type Answer } from "../attester/decide.js";
import { PolicyEngineError, UnavailableError } from "../error.js";
import { refusedInput, statusesOf } from "../policy/decision.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { newId, unixNow } from "../store/queries.js";
import { insertAll, reusable } from "../store/reusable.js";
import type { ClientRow, Db, DecisionRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Locked } from "../store/tenant-lock.js";
import { alignMeters } from "./backfill.js";
import type { Catalog } from "./catalog.js";
import { selectClient } from "./clients.js";
import { decisionEvent } from "./events.js";
import type { Job, Recorded } from "./job.js";
import { Ledger } from "./ledger.js";
import { newDecisionId, rowOf, type Entry } from "./log.js";
import type { Share } from "./meters.js";
import { firstCounter, nonceOf } from "./nonces.js";
import { OnceOnly } from "./once-only.js";
import { closeEntry, openEntry } from "./review-queue.js";
import type { Tenant } from "./tenants.js";

export interface BatchContext {
  readonly store: Store;
  readonly catalog: Catalog;
  readonly approvalLifetime: number;
}

interface Account {
  readonly ledger: Ledger;
  counter: bigint;
  moved: boolean;
}

type Signed = Pick<Entry, "attestation" | "approval">;

interface Decided extends Answer {
  readonly job: Job;
  readonly seq: number;
  /** Only for a pass. The signature stays in this process until the transaction has committed. */
  readonly signing: Promise<Signed> | undefined;
}

/** A function stands for a repeat, and gives the earlier row. */
type Step = Decided | (() => DecisionRow) | Recorded | PolicyEngineError;

const saveCounter = reusable((db: Db, id: string, counter: string): Compilable =>
  db.updateTable("clients").set({ next_counter: counter }).where("id", "=", id),
);

function sharesOf({ shares, mandate }: Job): Set<Share> {
  return new Set([...shares.values(), ...(mandate?.share === undefined ? [] : [mandate.share])]);
}

export class Batch {
  private readonly accounts = new Map<string, Account>();
  private readonly rows: DecisionRow[] = [];
  private readonly once: OnceOnly;

  constructor(
    private readonly context: BatchContext,
    private readonly tenant: Tenant,
    private readonly locked: Locked,
  ) {
    this.once = new OnceOnly(locked);
  }

  /** The jobs of one client must share one policy. An error in the result concerns that job alone. */
  async run(jobs: readonly Job[]): Promise<(Recorded | PolicyEngineError)[]> {
    await this.loadAccounts(jobs);
    await this.once.load(jobs);
    const steps: Step[] = [];
    for (const job of jobs) steps.push(this.once.repeatOf(job) ?? (await this.obstacleTo(job)) ?? this.decide(job));
    const results: (Recorded | PolicyEngineError)[] = [];
    for (const step of steps) {
      if (typeof step === "function") results.push({ kind: "repeat", row: step() });
      else if ("signing" in step) results.push(await this.record(step, await step.signing));
      else results.push(step);
    }
    await this.save();
    return results;
  }

  private async loadAccounts(jobs: readonly Job[]): Promise<void> {
    const { db } = this.locked;
    for (const { clientId, prepared } of jobs) {
      if (this.accounts.has(clientId)) continue;
      const { policy, time } = prepared.question;
      const client = (await selectClient(db, clientId))[0] as ClientRow;
      await alignMeters({ ...this.context.store, db }, this.context.catalog, client, policy, time);
      const ledger = new Ledger(db, clientId);
      await ledger.sweep(time);
      const shares = jobs.flatMap((job: Job): Share[] => (job.clientId === clientId ? [...sharesOf(job)] : []));
      await ledger.load(shares.map(({ totalId }: Share): string => totalId));
      this.accounts.set(clientId, {
        ledger,
        counter: BigInt(client.next_counter ?? firstCounter(unixNow())),
        moved: false,
      });
    }
  }

  private obstacleTo(job: Job): PolicyEngineError | Promise<PolicyEngineError | undefined> {
    if (performance.now() <= job.deadline) return this.once.take(job);
    return new UnavailableError("the request timed out before it could be recorded");
  }

  /** Evaluates, and takes what a later job must not get too: the shares, the nonce and the row's number. */
  private decide(job: Job): Decided | Recorded {
    const account = this.accounts.get(job.clientId) as Account;
    const { decision, grounds } = answerOf(job, account.ledger);
    if (job.simulate) return { kind: "simulated", decision };

    const seq = ++this.locked.log.size;
    if (decision.outcome !== "pass" || grounds === undefined)
      return { job, seq, decision, grounds, signing: undefined };

    const { attester } = this.tenant;
    const { binding, call } = job.prepared.question;
    for (const share of sharesOf(job)) account.ledger.add(seq, job.expiry, share);
    const nonce = nonceOf(attester.address, account.counter++);
    account.moved = true;
    const statement = {
      binding,
      call,
      intentHash: grounds.intentHash,
      evidenceHash: grounds.evidenceHash,
      expiry: job.expiry,
      nonce,
    };
    const signing = signFor(attester, statement, job.approval);
    // A failure is met when the step is recorded, unless an earlier one has ended the batch.
    signing.catch((): void => undefined);
    return { job, seq, decision, grounds, signing };
  }

  private async record({ job, seq, decision, grounds }: Decided, signed: Signed | undefined): Promise<Recorded> {
    const { locked } = this;
    const { call, binding, time, salt } = job.prepared.question;
    const entry: Entry = {
      id: newDecisionId(seq),
      time,
      requester: job.requester,
      call,
      binding,
      privateIntent: job.privateIntent,
      lifetime: decision.outcome === "review" ? job.lifetime : undefined,
      outcome: decision.outcome,
      constraints: statusesOf(decision),
      hashes: grounds && { intentHash: grounds.intentHash, evidenceHash: grounds.evidenceHash },
      mandateId: job.mandate?.id,
      mandate: job.mandate?.checked,
      approvalId: decision.outcome === "review" ? newId("apr") : job.approval?.id,
      approval: signed?.approval,
      attestation: signed?.attestation,
    };
    const placement = {
      tenant_id: locked.tenantId,
      seq,
      previous: locked.log.head,
      key_id: job.keyId,
      client_id: job.clientId,
      idempotency_key: job.idempotency?.key ?? null,
      request_hash: job.idempotency?.hash ?? null,
    };
    const personal = { salt, evidence: grounds?.evidence, inputErrors: decision.inputErrors };
    const row = rowOf(this.context.store.keyring, placement, entry, personal);
    this.rows.push(row);
    this.once.remember(row);
    locked.log.head = row.hash;

    if (decision.outcome === "review") await openEntry(locked, row, entry, this.context.approvalLifetime);
    else
      locked.emit(decision.outcome === "pass" ? "decision.passed" : "decision.failed", decisionEvent(entry), {
        keyId: job.keyId,
        client: call.client,
      });
    if (job.approval !== undefined) {
      const { id, approver, note } = job.approval;
      await closeEntry(locked, id, signed === undefined ? "refused" : "approved", entry, {
        by: approver,
        note,
        resultSeq: seq,
      });
    }
    return { kind: "new", decision, entry };
  }

  private async save(): Promise<void> {
    const { db } = this.locked;
    await insertAll(db, "decisions", this.rows);
    await this.once.save();
    for (const [id, { ledger, counter, moved }] of this.accounts) {
      await ledger.save();
      if (moved) await saveCounter(db, id, String(counter));
    }
  }
}

async function signFor(attester: Attester, statement: Statement, terms: ApprovalTerms | undefined): Promise<Signed> {
  const attestation = await sign(statement, [attester]);
  if (terms === undefined) return { attestation, approval: undefined };
  const { id, approver, waived, expiry } = terms;
  const typedData = approvalTypedData(terms, statement);
  const signature = await attester.sign(digestOf(typedData), typedData);
  return { attestation, approval: { id, approver, waived, expiry, signer: attester.address, signature } };
}

function answerOf({ prepared, shares, mandate }: Job, ledger: Ledger): Answer {
  if (mandate?.share !== undefined && ledger.total(mandate.share.totalId) >= mandate.checked.uses) {
    return {
      decision: refusedInput([`mandate: all ${mandate.checked.uses} of its uses are taken`]),
      grounds: undefined,
    };
  }
  return conclude(prepared, ({ name }: EvidenceField): bigint | undefined => {
    const share = shares.get(name);
    // A total without a share depends on a field that is not valid, and that field's own error fails the decision.
    return share === undefined ? 0n : ledger.total(share.totalId);
  });
}
