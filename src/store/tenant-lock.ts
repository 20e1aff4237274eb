// Every change to a tenant's log, ledger or review queue happens under the lock of its row, so they have one order in
// any number of processes.
import type { EventData, EventType } from "../api/types.js";
import type { Address } from "../values/address.js";
import type { Hash } from "../values/hex.js";
import { inChunks, unixNow } from "./queries.js";
import type { Db, EventRow } from "./schema.js";
import type { Store } from "./store.js";

export interface Locked {
  /** The transaction. Using the store's own `db` under the lock would wait for ever. */
  readonly db: Db;
  readonly tenantId: string;
  /** The end of the log. It is saved at the commit. */
  readonly log: { size: number; head: Hash };
  /** Adds an event, which commits with the change that it tells of or not at all. */
  emit<Type extends EventType>(type: Type, data: EventData[Type], about?: { keyId: string; client: Address }): void;
}

export async function withTenant<T>(
  store: Store,
  tenantId: string,
  action: (locked: Locked) => Promise<T>,
): Promise<T> {
  const events: EventRow[] = [];
  const result = await store.db.transaction().execute(async (db: Db): Promise<T> => {
    const tenant = db.updateTable("tenants").where("id", "=", tenantId);
    // A write, since that is the one way to lock a row that every database has.
    const before = await tenant
      .set({ id: tenantId })
      .returning(["log_size", "log_head", "event_count"])
      .executeTakeFirstOrThrow();
    const log = { size: before.log_size, head: before.log_head };
    const time = unixNow();
    const emit: Locked["emit"] = (type: EventType, data: object, about?: { keyId: string; client: Address }): void => {
      const seq = before.event_count + events.length + 1;
      const [keyId, client] = [about?.keyId ?? null, about?.client ?? null];
      events.push({ tenant_id: tenantId, seq, type, key_id: keyId, client, time, data: JSON.stringify(data) });
    };
    const value = await action({ db, tenantId, log, emit });

    for (const chunk of inChunks(events)) await db.insertInto("events").values(chunk).execute();
    if (events.length > 0 || log.size !== before.log_size) {
      await tenant
        .set({ log_size: log.size, log_head: log.head, event_count: before.event_count + events.length })
        .execute();
    }
    return value;
  });
  if (events.length > 0) store.news.emit(tenantId);
  return result;
}
