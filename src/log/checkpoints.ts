import type { Page } from "../api/types.js";
import { unixNow } from "../async/clock.js";
import { CHECKPOINT_FORMAT, checkpointTypedData, type Checkpoint } from "../attestation/checkpoint.js";
import { digestOf } from "../attestation/eip712.js";
import { below, pageOf, type Paging } from "../store/queries.js";
import type { Db, Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { withTenant, type Locked } from "../tenancy/lock.js";
import type { Tenant } from "../tenancy/tenants.js";

function checkpointOf({ checkpoint }: { checkpoint: string }): Checkpoint {
  return JSON.parse(checkpoint) as Checkpoint;
}

async function checkpointAt(db: Db, tenantId: string, size: number): Promise<Checkpoint | undefined> {
  const own = db.selectFrom("checkpoints").select("checkpoint").where("tenant_id", "=", tenantId);
  const row = await own.where("size", "=", size).executeTakeFirst();
  return row && checkpointOf(row);
}

/** Signs the end of a tenant's log. If the log has not grown, it gives the checkpoint that exists already. */
export async function signCheckpoint(store: Store, { id: tenantId, attester }: Tenant): Promise<Checkpoint> {
  const { size, head } = await withTenant(store, tenantId, ({ log }: Locked): Promise<Locked["log"]> =>
    Promise.resolve(log),
  );
  const existing = await checkpointAt(store.db, tenantId, size);
  if (existing !== undefined) return existing;

  // The lock is not held while a remote signer is waited for. The log may grow meanwhile, and its rows never change.
  const terms = { tenantId, size, head, time: unixNow() };
  const typedData = checkpointTypedData(terms);
  const signature = await attester.sign(digestOf(typedData), typedData);
  const checkpoint = { ...CHECKPOINT_FORMAT, ...terms, signer: attester.address, signature };
  return withTenant(store, tenantId, async (locked: Locked): Promise<Checkpoint> => {
    const rival = await checkpointAt(locked.db, tenantId, size);
    if (rival !== undefined) return rival;
    await locked.db
      .insertInto("checkpoints")
      .values({ tenant_id: tenantId, size, checkpoint: JSON.stringify(checkpoint) })
      .execute();
    locked.emit("checkpoint.signed", checkpoint);
    return checkpoint;
  });
}

/** Lists a tenant's checkpoints, newest first. */
export async function listCheckpoints({ db }: Store, tenantId: string, paging: Paging): Promise<Page<Checkpoint>> {
  const query = db
    .selectFrom("checkpoints")
    .selectAll()
    .where("tenant_id", "=", tenantId)
    .where("size", "<", below(paging));
  return pageOf(
    await query
      .orderBy("size", "desc")
      .limit(paging.limit + 1)
      .execute(),
    paging,
    "size",
    checkpointOf,
  );
}

/** Gives every checkpoint as it is stored, unparsed and unchecked, for an audit. */
export function storedCheckpoints(db: Db, tenantId: string): Promise<Tables["checkpoints"][]> {
  return db.selectFrom("checkpoints").selectAll().where("tenant_id", "=", tenantId).execute();
}
