// Group commit. A commit waits for the disk, so the requests that arrive meanwhile share the next one.
import { setImmediate } from "node:timers/promises";
import { withTenant, type Locked } from "../tenancy/lock.js";
import type { Tenant } from "../tenancy/tenants.js";
import { Batch, type BatchContext, type BatchJob, type BatchResult } from "./batch.js";
import { signHeld, type HeldPass } from "./holds.js";
import type { Job, JobResult } from "./job.js";

const MAX_BATCH = 256;

interface Waiting {
  readonly job: BatchJob;
  readonly resolve: (result: JobResult | HeldPass) => void;
  readonly reject: (error: unknown) => void;
}

export class Recorder {
  private readonly queues = new Map<string, Waiting[]>();

  constructor(private readonly context: BatchContext) {}

  /** Decides a job in the next batch. The promise resolves only once the decision is on the disk. */
  record(tenant: Tenant, job: Job): Promise<JobResult> {
    return job.attester.isRemote === true
      ? this.recordInTwo(tenant, job)
      : (this.enqueue(tenant, job) as Promise<JobResult>);
  }

  /** Holds a pass in one batch and logs it in a later one, with the wait for a remote signer in between. */
  private async recordInTwo(tenant: Tenant, job: Job): Promise<JobResult> {
    const first = await this.enqueue(tenant, job);
    if (first.kind !== "held") return first;
    const signed = await signHeld(this.context.store, tenant.id, job, first);
    return this.enqueue(tenant, { ...job, signed }) as Promise<JobResult>;
  }

  private enqueue(tenant: Tenant, job: BatchJob): Promise<JobResult | HeldPass> {
    return new Promise((resolve: Waiting["resolve"], reject: Waiting["reject"]): void => {
      const queue = this.queues.get(tenant.id);
      if (queue === undefined) void this.drain(tenant, [{ job, resolve, reject }]);
      else queue.push({ job, resolve, reject });
    });
  }

  private async drain(tenant: Tenant, queue: Waiting[]): Promise<void> {
    this.queues.set(tenant.id, queue);
    while (queue.length > 0) {
      await settled(queue);
      await this.commit(tenant, queue.splice(0, batchLength(queue)));
    }
    this.queues.delete(tenant.id);
  }

  private async commit(tenant: Tenant, batch: readonly Waiting[]): Promise<void> {
    try {
      const results = await withTenant(this.context.store, tenant.id, (locked: Locked): ReturnType<Batch["run"]> =>
        new Batch(this.context, locked).run(batch.map(({ job }: Waiting): BatchJob => job)),
      );
      for (const [index, { resolve, reject }] of batch.entries()) {
        const result = results[index] as BatchResult;
        if (result instanceof Error) reject(result);
        else resolve(result);
      }
    } catch (error: unknown) {
      for (const { reject } of batch) reject(error);
    }
  }
}

/**
 * Waits for as long as requests keep joining the queue. A request that has been read takes two turns of the event loop
 * to get here.
 */
async function settled(queue: readonly Waiting[]): Promise<void> {
  for (let seen = 0; seen < queue.length && queue.length < MAX_BATCH;) {
    seen = queue.length;
    await setImmediate();
    await setImmediate();
  }
}

/** A batch ends where a client changes its policy or its intent, since the new meters are filled from committed rows. */
function batchLength(queue: readonly Waiting[]): number {
  const policies = new Map<string, string>();
  const end = queue.findIndex(({ job: { clientId, prepared } }: Waiting, index: number): boolean => {
    const { templateId, intentHash = "" } = prepared.question.binding;
    const id = templateId + intentHash;
    const changed = (policies.get(clientId) ?? id) !== id;
    policies.set(clientId, id);
    return changed || index === MAX_BATCH;
  });
  return end === -1 ? queue.length : end;
}
