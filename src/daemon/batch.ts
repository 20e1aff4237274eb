// The last steps of the pipeline, for many requests in one transaction: read usage, evaluate, reserve, sign, record.
// The requests are taken one after another, so each sees what those before it reserved.
import { approvalTypedData, type Approval } from "../attestation/approval.js";
import { sign } from "../attestation/attestation.js";
import { digestOf } from "../attestation/eip712.js";
import { conclude, type Answer } from "../attester/decide.js";
import { PolicyEngineError, UnavailableError } from "../error.js";
import { refusedInput, statusesOf } from "../policy/decision.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { inChunks, newId, unixNow } from "../store/queries.js";
import type { DecisionRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Locked } from "../store/tenant-lock.js";
import type { Hash } from "../values/hex.js";
import { alignMeters } from "./backfill.js";
import type { Catalog } from "./catalog.js";
import { decisionEvent } from "./events.js";
import type { Job, Recorded } from "./job.js";
import { Ledger } from "./ledger.js";
import { newDecisionId, rowOf, type Entry } from "./log.js";
import type { Share } from "./meters.js";
import { firstCounter, nonceOf } from "./nonces.js";
import { Refusal } from "./refusal.js";
import { closeEntry, whyNotPending, openEntry } from "./review-queue.js";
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

function sharesOf({ shares, mandate }: Job): Set<Share> {
  return new Set([...shares.values(), ...(mandate?.share === undefined ? [] : [mandate.share])]);
}

export class Batch {
  private readonly accounts = new Map<string, Account>();
  private readonly rows: DecisionRow[] = [];
  /** By API key and idempotency key. */
  private readonly earlier = new Map<string, DecisionRow>();
  private readonly usedConsents = new Set<Hash>();
  private readonly newConsents: { tenant_id: string; digest: Hash; expiry: number }[] = [];

  constructor(
    private readonly context: BatchContext,
    private readonly tenant: Tenant,
    private readonly locked: Locked,
  ) {}

  /** The jobs of one client must share one policy. An error in the result concerns that job alone. */
  async run(jobs: readonly Job[]): Promise<(Recorded | PolicyEngineError)[]> {
    await this.loadAccounts(jobs);
    await this.loadRepeats(jobs);
    const results: (Recorded | PolicyEngineError)[] = [];
    for (const job of jobs)
      results.push(this.repeatOf(job) ?? (await this.obstacleTo(job)) ?? (await this.decide(job)));
    await this.save();
    return results;
  }

  private async loadAccounts(jobs: readonly Job[]): Promise<void> {
    const { db } = this.locked;
    for (const { clientId, prepared } of jobs) {
      if (this.accounts.has(clientId)) continue;
      const { policy, time } = prepared.question;
      const client = await db.selectFrom("clients").selectAll().where("id", "=", clientId).executeTakeFirstOrThrow();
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

  private async loadRepeats(jobs: readonly Job[]): Promise<void> {
    const { db, tenantId } = this.locked;
    const keys = new Map<string, string[]>();
    const digests: Hash[] = [];
    for (const { keyId, idempotency, consent } of jobs) {
      if (idempotency !== undefined) keys.set(keyId, [...(keys.get(keyId) ?? []), idempotency.key]);
      if (consent !== undefined) digests.push(consent.digest);
    }
    for (const [keyId, used] of keys) {
      const rows = await db
        .selectFrom("decisions")
        .selectAll()
        .where("key_id", "=", keyId)
        .where("idempotency_key", "in", used)
        .execute();
      for (const row of rows) this.remember(row);
    }
    if (digests.length === 0) return;
    const rows = await db
      .selectFrom("used_requests")
      .select("digest")
      .where("tenant_id", "=", tenantId)
      .where("digest", "in", digests)
      .execute();
    for (const { digest } of rows) this.usedConsents.add(digest);
  }

  private remember(row: DecisionRow): void {
    if (row.idempotency_key !== null) this.earlier.set(`${row.key_id} ${row.idempotency_key}`, row);
  }

  private repeatOf({ keyId, idempotency }: Job): Recorded | undefined {
    const row = idempotency && this.earlier.get(`${keyId} ${idempotency.key}`);
    return row && { kind: "repeat", row };
  }

  private async obstacleTo({ deadline, consent, approval }: Job): Promise<PolicyEngineError | undefined> {
    if (performance.now() > deadline) return new UnavailableError("the request timed out before it could be recorded");
    if (consent !== undefined && this.usedConsents.has(consent.digest)) {
      return new Refusal("forbidden", "callerSignature: it has been used; each request needs one of its own");
    }
    return approval && (await whyNotPending(this.locked, approval.id));
  }

  private async decide(job: Job): Promise<Recorded> {
    const account = this.accounts.get(job.clientId) as Account;
    const answer = answerOf(job, account.ledger);
    const { decision, grounds } = answer;
    if (job.simulate) return { kind: "simulated", decision };

    const { locked } = this;
    const { call, binding, time, salt } = job.prepared.question;
    const seq = locked.log.size + 1;
    const signed =
      decision.outcome === "pass" && grounds !== undefined
        ? await this.reserveAndSign(job, account, seq, grounds)
        : undefined;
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
    this.remember(row);
    locked.log.size = seq;
    locked.log.head = row.hash;
    if (job.consent !== undefined) {
      this.usedConsents.add(job.consent.digest);
      this.newConsents.push({ tenant_id: locked.tenantId, ...job.consent });
    }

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

  /** The signatures stay in this process until the transaction has committed. */
  private async reserveAndSign(
    job: Job,
    account: Account,
    seq: number,
    { intentHash, evidenceHash }: NonNullable<Answer["grounds"]>,
  ): Promise<Pick<Entry, "attestation" | "approval">> {
    const { attester } = this.tenant;
    const { binding, call } = job.prepared.question;
    for (const share of sharesOf(job)) account.ledger.add(seq, job.expiry, share);
    const nonce = nonceOf(attester.address, account.counter++);
    account.moved = true;
    const statement = { binding, call, intentHash, evidenceHash, expiry: job.expiry, nonce };
    let approval: Approval | undefined;
    if (job.approval !== undefined) {
      const { id, approver, waived, expiry } = job.approval;
      const typedData = approvalTypedData(job.approval, statement);
      approval = {
        id,
        approver,
        waived,
        expiry,
        signer: attester.address,
        signature: await attester.sign(digestOf(typedData), typedData),
      };
    }
    return { attestation: await sign(statement, [attester]), approval };
  }

  private async save(): Promise<void> {
    const { db } = this.locked;
    for (const rows of inChunks(this.rows)) await db.insertInto("decisions").values(rows).execute();
    for (const rows of inChunks(this.newConsents)) await db.insertInto("used_requests").values(rows).execute();
    for (const [id, { ledger, counter, moved }] of this.accounts) {
      await ledger.save();
      if (moved)
        await db
          .updateTable("clients")
          .set({ next_counter: String(counter) })
          .where("id", "=", id)
          .execute();
    }
  }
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
