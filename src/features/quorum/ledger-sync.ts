// When a client's attester set changes, the members that signed an attestation may no longer be in every quorum. So each
// member copies its peers' ledgers before it counts usage under the new set.
import { dishonestTolerated, isVaultBinding, type Binding } from "../../attestation/binding.js";
import type { Call } from "../../attestation/call.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { selectClient, updateClient } from "../../catalog/clients.js";
import { timeAt } from "../../chains/chain.js";
import { messageOf, PolicyEngineError, UnavailableError } from "../../error.js";
import { alignMeters, meteredTerms } from "../../ledger/backfill.js";
import { metersOf, type Meter } from "../../ledger/meters.js";
import { addDigestsToUses } from "../../ledger/queries.js";
import { keepSpending, SPENDING_WINDOW } from "../../ledger/spending.js";
import type { Metrics } from "../../metrics.js";
import type { ServedClient } from "../../pipeline/bindings.js";
import type { PeerLedgers } from "../../pipeline/pipeline.js";
import { readsEffects } from "../../sources/fields.js";
import type { ClientRow } from "../../store/schema.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import type { Tenant } from "../../tenancy/tenants.js";
import { canonicalJson } from "../../values/json.js";
import { quorumOf, type Peer } from "./config.js";
import { readLedgerPage, takeLedger } from "./ledger-copy.js";
import { askPeer, PeerFault } from "./peers.js";
import { syncStateOf, whyIncomplete, type CopiedLedger, type LedgerSyncState } from "./sync-state.js";

type ClientOnChain = Pick<Call, "chainId" | "client">;

const PAGE_TIMEOUT_MS = 5000;

export class LedgerOutOfSyncError extends UnavailableError {}

export interface LedgerSyncServices extends StoreAndCatalog {
  readonly metrics: Metrics;
  readonly stopping: AbortSignal;
}

export class LedgerSync implements PeerLedgers {
  /** The copies that are under way. Requests that arrive meanwhile wait for the same copy. */
  private readonly running = new Map<string, Promise<void>>();

  /** The sync state that each binding calls for, as JSON. */
  private readonly wanted = new WeakMap<Binding, string>();

  constructor(private readonly services: LedgerSyncServices) {}

  sync(tenant: Tenant, served: ServedClient, place: ClientOnChain): Promise<void> | undefined {
    const { binding, policy, client } = served;
    if (isVaultBinding(binding) || dishonestTolerated(binding) === undefined) return undefined;
    let wanted = this.wanted.get(binding);
    if (wanted === undefined) this.wanted.set(binding, (wanted = JSON.stringify(syncStateOf(binding, policy))));
    if (client.in_step === wanted) return undefined;
    const name = `${client.id} ${wanted}`;
    let copying = this.running.get(name);
    if (copying === undefined) {
      copying = copyLedgers(this.services, tenant, served, place, wanted).finally(
        (): void => void this.running.delete(name),
      );
      this.running.set(name, copying);
    }
    return copying;
  }

  /** Resolves once the copies that are under way have ended. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.running.values());
  }
}

async function copyLedgers(
  services: LedgerSyncServices,
  tenant: Tenant,
  served: ServedClient,
  place: ClientOnChain,
  wanted: string,
): Promise<void> {
  const { store, catalog, metrics } = services;
  const { binding, policy, view } = served;
  const { id: clientId, in_step: inStep } = served.client;
  const { peers, clockSkew } = await quorumOf(store, tenant.id);
  const time = timeAt(view) - clockSkew;
  const windows = metersOf(policy).map(({ window }: Meter): number => window);
  const since = Math.max(0, time - Math.max(readsEffects(policy) ? SPENDING_WINDOW : 0, ...windows));
  const { chainId, client } = place;

  const copyOf = async (peer: Peer): Promise<CopiedLedger> => {
    // The peer's sync state is taken from the first page. If the peer syncs later, what it copies then may not be among
    // these rows.
    let firstPage: CopiedLedger | undefined;
    for (let after: number | null = 0; after !== null;) {
      const signal = AbortSignal.any([services.stopping, AbortSignal.timeout(PAGE_TIMEOUT_MS)]);
      const query = canonicalJson({ chainId, client, since, after });
      const page = await askPeer(peer, "quorum/ledger", query, readLedgerPage, signal);
      if (page.next !== null && page.next <= after) throw new PeerFault("malformed", "its pages do not advance");
      await takeLedger(store, { tenantId: tenant.id, clientId, chainId, client, from: peer.name }, page);
      firstPage ??= page;
      after = page.next;
    }
    return firstPage as CopiedLedger;
  };
  const [copies, faults]: [CopiedLedger[], string[]] = [[], []];
  await Promise.all(
    peers.map(async (peer: Peer): Promise<void> => {
      try {
        copies.push(await copyOf(peer));
        metrics.peerAnswers.inc({ result: "good" });
      } catch (error: unknown) {
        if (!(error instanceof PolicyEngineError)) throw error;
        metrics.peerAnswers.inc({ result: error instanceof PeerFault ? error.result : "malformed" });
        faults.push(`${peer.name}: ${messageOf(error)}`);
      }
    }),
  );
  const own = { attesters: tenant.addresses, step: JSON.parse(inStep ?? "null") as LedgerSyncState | null };
  const lack = whyIncomplete(binding, own, copies);
  if (lack !== undefined) {
    const why = faults.length === 0 ? "no peer that is configured has such a key" : faults.sort().join("; ");
    throw new LedgerOutOfSyncError(
      `too few peers: this member has yet to copy their ledgers, since ${lack} (${why}). If they are gone for good, see \`quorum forget\``,
    );
  }

  await withTenant(store, tenant.id, async ({ db }: Locked): Promise<void> => {
    await updateClient(db, clientId, { in_step: wanted });
    if (peers.length === 0) return;
    const row = (await selectClient(db, clientId))[0] as ClientRow;
    await alignMeters(
      { store: { ...store, db }, catalog },
      row,
      meteredTerms(policy, binding, served.pinned?.intent),
      time,
      true,
    );
    if (row.keeps_spending === 1 || readsEffects(policy)) await keepSpending({ ...store, db }, row, time, true);
    await addDigestsToUses(db, row);
  });
}
