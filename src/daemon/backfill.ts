// When a client's policy brings a meter that the one before it lacked, the meter is filled from the log. So adding a cap,
// or changing its window or its groups, forgets nothing.
import { PolicyEngineError } from "../error.js";
import { decodeCalldata, type DecodedCall } from "../evidence/calldata.js";
import { derive, isDerived } from "../evidence/sources.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { evaluatorOf, partsOf, type Policy } from "../policy/policy.js";
import type { ClientRow, DecisionRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { CallDeclaration } from "../template/tree.js";
import { member } from "../values/json.js";
import type { Catalog } from "./catalog.js";
import { rowsAt } from "./decisions.js";
import { Ledger } from "./ledger.js";
import { entryOf, personalOf } from "./log.js";
import { metersOf, originOf, shareOf, type Meter, type Share } from "./meters.js";

const SLICE = 500;

/** Makes the client's meters those of `policy`. `store.db` is the transaction that holds the tenant's lock. */
export async function alignMeters(
  store: Store,
  catalog: Catalog,
  client: ClientRow,
  policy: Policy,
  time: number,
): Promise<void> {
  const meters = metersOf(policy);
  const wanted = meters.map(({ id }: Meter): string => id);
  if (JSON.stringify(wanted) === client.meters) return;
  const kept = JSON.parse(client.meters) as string[];
  for (const id of kept) if (!wanted.includes(id)) await new Ledger(store.db, client.id).drop(id);
  for (const meter of meters) if (!kept.includes(meter.id)) await fill(store, catalog, client, policy, meter, time);
  await store.db
    .updateTable("clients")
    .set({ meters: JSON.stringify(wanted) })
    .where("id", "=", client.id)
    .execute();
}

async function fill(
  store: Store,
  catalog: Catalog,
  { id: clientId, tenant_id: tenantId, in_vault }: ClientRow,
  policy: Policy,
  meter: Meter,
  time: number,
): Promise<void> {
  const recent = store.db
    .selectFrom("decisions")
    .select("seq")
    .where("tenant_id", "=", tenantId)
    .where("client_id", "=", clientId)
    .where(in_vault === 1 ? "runs_until" : "expiry", ">=", time - meter.window);
  for (let after = 0; ;) {
    const seqs = (await recent.where("seq", ">", after).orderBy("seq").limit(SLICE).execute()).map(
      ({ seq }: { seq: number }): number => seq,
    );
    const rows = await rowsAt(store.db, tenantId, seqs);
    const ledger = new Ledger(store.db, clientId);
    const shares = new Map<DecisionRow, Share>();
    for (const row of rows) {
      const share = shareOf(store.keyring, clientId, meter, await pastValues(store, catalog, policy, row));
      if (share !== undefined) shares.set(row, share);
    }
    await ledger.load([...shares.values()].map(({ totalId }: Share): string => totalId));
    for (const [row, share] of shares) {
      const isHeld = in_vault === 1 || row.state === "spent" || row.due !== null;
      ledger.add(
        row.seq,
        row.runs_until ?? (row.expiry as number),
        share,
        entryOf(row).attestation?.digest ?? null,
        isHeld ? 1 : 0,
      );
    }
    await ledger.save();
    if (seqs.length < SLICE) return;
    after = seqs.at(-1) as number;
  }
}

/** What each field of the new policy was for an earlier call: derived again if it can be, or else as it was recorded. */
async function pastValues(
  store: Store,
  catalog: Catalog,
  policy: Policy,
  row: DecisionRow,
): Promise<(field: EvidenceField) => unknown> {
  const { call, time, binding } = entryOf(row);
  const earlier = evaluatorOf(await catalog.policy(store, row.tenant_id, binding.templateId));
  const calls = partsOf(policy).flatMap((part: Policy): readonly CallDeclaration[] => evaluatorOf(part).calls);
  let decoded: DecodedCall | undefined;
  try {
    if (!call.whoOnly) decoded = decodeCalldata(calls, call.data);
  } catch (error: unknown) {
    // The new policy does not declare that function.
    if (!(error instanceof PolicyEngineError)) throw error;
  }
  const recorded = (field: EvidenceField): unknown => {
    const same = earlier.fields.find((other: EvidenceField): boolean => originOf(other) === originOf(field));
    return same && member(personalOf(store.keyring, row)?.evidence ?? {}, same.name);
  };
  return (field: EvidenceField): unknown =>
    (isDerived(field.source) ? derive(field.source, call, decoded, time) : undefined) ?? recorded(field);
}
