// Keeps every table but the log from growing for ever. Each table's own folder does the deleting.
import { setImmediate } from "node:timers/promises";
import { unixNow } from "../async/clock.js";
import { clientsOfTenant } from "../catalog/clients.js";
import { lastEventTaken, pruneDeliveries } from "../features/webhooks/webhooks.js";
import { sweepClient } from "../ledger/queries.js";
import { pruneTallies } from "../log/tallies.js";
import { pruneUsedSignatures } from "../pipeline/single-use.js";
import type { Store } from "../store/store.js";
import { pruneEvents } from "../tenancy/events.js";
import { pruneSessions } from "../tenancy/sessions.js";
import { listTenants } from "../tenancy/tenants.js";

const DAY = 86_400;
/** The seconds for which events can be caught up on, and deliveries and tallies looked up. */
const RETENTION = 30 * DAY;

export async function pruneOldRows(store: Store): Promise<void> {
  const { db } = store;
  const now = unixNow();
  await pruneUsedSignatures(db, now - DAY);
  await pruneDeliveries(db, now - RETENTION);
  await pruneSessions(db, now);

  for (const { id } of await listTenants(db)) {
    await pruneTallies(db, id, now - RETENTION);
    await pruneEvents(db, id, now - RETENTION, await lastEventTaken(db, id));
    for (const client of await clientsOfTenant(db, id)) {
      await sweepClient(store, client, now);
      await setImmediate();
    }
  }
}
