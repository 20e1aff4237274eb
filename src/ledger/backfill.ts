// Fills a meter from the log when a client's new policy has a meter that its earlier policy lacked. Adding a cap, or
// changing its window or its groups, therefore forgets no spending.
import type { Binding } from "../attestation/binding.js";
import type { StoreAndCatalog } from "../catalog/catalog.js";
import { updateClient } from "../catalog/clients.js";
import { entryOf, personalOf } from "../log/rows.js";
import type { EvidenceField } from "../policy/evaluator.js";
import type { Intent } from "../policy/hashes.js";
import { partsOf, type Policy } from "../policy/policy.js";
import { isScoped, type PolicyTerms } from "../sources/provenance.js";
import type { ClientRow, DecisionRow } from "../store/schema.js";
import { sharesInMeter } from "./call-shares.js";
import { Ledger, type KeptShare } from "./ledger.js";
import { inputsOf, meterInputsOf, metersOf, type Meter, type MeterInputs, type Share } from "./meters.js";
import { meteredPastCalls, pastRequestOf } from "./past-evidence.js";
import { isHeld, listedDigest, rowsThatCount, runsUntilOf } from "./past-rows.js";
import { readTotal } from "./queries.js";

/** A meter of the earlier terms whose stored shares stand in where the log no longer has a value. */
interface Predecessor {
  /** The name that its shares are stored under now. */
  readonly name: string;
  /** Whether its totals are the new meter's too, so that a share keeps its group. */
  readonly keepsGroups: boolean;
}

/** The terms whose meters a client needs. An intent that mandates choose differs from request to request, and is left out. */
export function meteredTerms(policy: Policy, binding: Binding, intent: Intent | undefined): PolicyTerms {
  return { policy, intent: binding.intentHash === undefined ? undefined : intent?.valid?.canonical };
}

function isSameInputs(a: MeterInputs, b: MeterInputs): boolean {
  return a.id === b.id && a.sum === b.sum && a.by === b.by;
}

/** Says what the meters that a client keeps add up, and which of them are sound. */
function keptMeters(client: ClientRow, terms: PolicyTerms): { known: MeterInputs[]; sound: MeterInputs[] } {
  const ids = JSON.parse(client.meters) as string[];
  if (client.meter_inputs !== null) {
    const known = (JSON.parse(client.meter_inputs) as MeterInputs[]).filter(({ id }: MeterInputs): boolean =>
      ids.includes(id),
    );
    return { known, sound: known };
  }
  // The first release did not record this. It mixed up twin meters, and could fill a part's meter by another part's
  // declarations, so a meter that may have met either fault is filled again.
  const { policy } = terms;
  const unmixed = metersOf(policy).filter(({ id, hasTwin }: Meter): boolean => ids.includes(id) && !hasTwin);
  const isSound = (meter: Meter): boolean =>
    partsOf(policy).length === 1 || !inputsOf(meter).some((field: EvidenceField): boolean => isScoped(policy, field));
  const inputs = (meter: Meter): MeterInputs => meterInputsOf(terms, meter);
  return { known: unmixed.map(inputs), sound: unmixed.filter(isSound).map(inputs) };
}

/** Prefers a meter that added up the same values. Failing that, an edited oracle's meter follows the meter with its ID. */
function predecessorOf(
  meter: MeterInputs,
  known: readonly MeterInputs[],
  wanted: readonly MeterInputs[],
): MeterInputs | undefined {
  const alike = known.filter(({ sum }: MeterInputs): boolean => sum === meter.sum);
  const isGone = (earlier: MeterInputs): boolean =>
    !wanted.some(({ sum }: MeterInputs): boolean => sum === earlier.sum);
  return (
    alike.find(({ id }: MeterInputs): boolean => id === meter.id) ??
    alike[0] ??
    known.find((earlier: MeterInputs): boolean => earlier.id === meter.id && isGone(earlier))
  );
}

/**
 * Makes the client's meters those of `terms`. `store.db` is the transaction that holds the tenant's lock.
 * @param refills Fills every meter again, since the log has gained rows that the ledger has not seen.
 */
export async function alignMeters(
  storage: StoreAndCatalog,
  client: ClientRow,
  terms: PolicyTerms,
  time: number,
  refills = false,
): Promise<void> {
  const meters = metersOf(terms.policy);
  const wanted = meters.map((meter: Meter): MeterInputs => meterInputsOf(terms, meter));
  const columns = {
    meters: JSON.stringify(meters.map(({ id }: Meter): string => id)),
    meter_inputs: JSON.stringify(wanted),
  };
  if (!refills && columns.meters === client.meters && columns.meter_inputs === client.meter_inputs) return;

  const { known, sound } = keptMeters(client, terms);
  const staying = wanted
    .filter(
      (inputs: MeterInputs): boolean =>
        !refills && sound.some((kept: MeterInputs): boolean => isSameInputs(kept, inputs)),
    )
    .map(({ id }: MeterInputs): string => id);
  const leaving = (JSON.parse(client.meters) as string[]).filter((id: string): boolean => !staying.includes(id));
  const storedName = (id: string): string => (leaving.includes(id) ? `earlier ${id}` : id);
  const ledger = new Ledger(storage.store.db, client.id);
  for (const id of leaving) await ledger.setAside(id, storedName(id));
  for (const [index, meter] of meters.entries()) {
    if (staying.includes(meter.id)) continue;
    const earlier = predecessorOf(wanted[index] as MeterInputs, known, wanted);
    await fill(
      storage,
      client,
      terms,
      meter,
      time,
      earlier && { name: storedName(earlier.id), keepsGroups: earlier.id === meter.id },
    );
  }
  for (const id of leaving) await ledger.drop(storedName(id));
  await updateClient(storage.store.db, client.id, columns);
}

/** What one logged attestation adds to a meter. */
interface PastShare {
  readonly row: DecisionRow;
  readonly share: Share;
}

/** Reads from the log the shares that are still within the meter's window at a time, a slice of rows at a time. */
async function* pastShares(
  storage: StoreAndCatalog,
  client: ClientRow,
  terms: PolicyTerms,
  meter: Meter,
  time: number,
  predecessor?: Predecessor,
): AsyncGenerator<PastShare[]> {
  const [{ store }, { id: clientId, tenant_id: tenantId }] = [storage, client];
  for await (const rows of rowsThatCount(store.db, client, time - meter.window)) {
    const seqs = rows.map(({ seq }: DecisionRow): number => seq);
    const stored = predecessor && (await new Ledger(store.db, clientId).sharesAt(predecessor.name, seqs));
    const shares: PastShare[] = [];
    for (const row of rows) {
      const past = await pastRequestOf(storage, tenantId, entryOf(row), personalOf(store.keyring, row)?.evidence);
      const keptOf = (index: number): Partial<KeptShare> | undefined => {
        const kept = stored?.get(`${row.seq} ${index}`);
        return predecessor?.keepsGroups === true ? kept : { amount: kept?.amount };
      };
      for (const share of new Set(sharesInMeter(meter, meteredPastCalls(store.keyring, clientId, terms, past, keptOf))))
        if (share !== undefined) shares.push({ row, share });
    }
    yield shares;
  }
}

async function fill(
  storage: StoreAndCatalog,
  client: ClientRow,
  terms: PolicyTerms,
  meter: Meter,
  time: number,
  predecessor: Predecessor | undefined,
): Promise<void> {
  for await (const shares of pastShares(storage, client, terms, meter, time, predecessor)) {
    const ledger = new Ledger(storage.store.db, client.id);
    await ledger.load(shares.map(({ share }: PastShare): string => share.totalId));
    for (const { row, share } of shares)
      ledger.add(row.seq, runsUntilOf(row), share, listedDigest(row), isHeld(client, row) ? 1 : 0);
    await ledger.save();
  }
}

/**
 * A total as a request at this time would see it, read with no lock and no write. If the ledger does not keep the meter
 * yet, because no request has come since the policy changed, the total is added up from the log.
 */
export async function currentTotal(
  storage: StoreAndCatalog,
  client: ClientRow,
  policy: Policy,
  { meter, totalId }: { meter: Meter; totalId: string },
  time: number,
): Promise<bigint> {
  if ((JSON.parse(client.meters) as string[]).includes(meter.id))
    return readTotal(storage.store.db, client.id, totalId, time);
  let total = 0n;
  for await (const shares of pastShares(storage, client, { policy, intent: undefined }, meter, time))
    for (const { row, share } of shares) if (isHeld(client, row) && share.totalId === totalId) total += share.amount;
  return total;
}
