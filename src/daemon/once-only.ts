// What may happen once: an idempotency key's answer, a caller's signature and an approval. One batch's view of them,
// under the tenant's lock.
import { insertAll } from "../store/reusable.js";
import type { DecisionRow, Tables } from "../store/schema.js";
import type { Locked } from "../store/tenant-lock.js";
import type { Hash } from "../values/hex.js";
import type { Job } from "./job.js";
import { Refusal } from "./refusal.js";
import { whyNotPending } from "./review-queue.js";

function slotOf(keyId: string, idempotencyKey: string): string {
  return `${keyId} ${idempotencyKey}`;
}

export class OnceOnly {
  private readonly answers = new Map<string, DecisionRow>();
  private readonly usedConsents = new Set<Hash>();
  private readonly newConsents: Tables["used_requests"][] = [];

  constructor(private readonly locked: Locked) {}

  async load(jobs: readonly Job[]): Promise<void> {
    const { db, tenantId } = this.locked;
    const keys = new Map<string, string[]>();
    const digests: Hash[] = [];
    for (const { keyId, idempotency, consent } of jobs) {
      if (idempotency !== undefined) keys.set(keyId, [...(keys.get(keyId) ?? []), idempotency.key]);
      if (consent !== undefined) digests.push(consent.digest);
    }
    for (const [keyId, used] of keys) {
      const query = db.selectFrom("decisions").selectAll().where("key_id", "=", keyId);
      for (const row of await query.where("idempotency_key", "in", used).execute()) this.remember(row);
    }
    if (digests.length === 0) return;
    const query = db.selectFrom("used_requests").select("digest").where("tenant_id", "=", tenantId);
    for (const { digest } of await query.where("digest", "in", digests).execute()) this.usedConsents.add(digest);
  }

  /** The row of the request that this job repeats, if it repeats one. */
  earlierAnswer({ keyId, idempotency }: Job): DecisionRow | undefined {
    return idempotency && this.answers.get(slotOf(keyId, idempotency.key));
  }

  /** Takes what the job uses up, or says what is taken already. A simulation takes nothing. */
  async take({ consent, approval, simulate }: Job): Promise<Refusal | undefined> {
    if (consent !== undefined && this.usedConsents.has(consent.digest)) {
      return new Refusal("forbidden", "callerSignature: it has been used; each request needs one of its own");
    }
    if (consent !== undefined && !simulate) {
      this.usedConsents.add(consent.digest);
      this.newConsents.push({ tenant_id: this.locked.tenantId, ...consent });
    }
    return approval && (await whyNotPending(this.locked, approval.id));
  }

  remember(row: DecisionRow): void {
    if (row.idempotency_key !== null) this.answers.set(slotOf(row.key_id, row.idempotency_key), row);
  }

  save(): Promise<void> {
    return insertAll(this.locked.db, "used_requests", this.newConsents);
  }
}
