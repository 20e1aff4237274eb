// The log as each key may read it.
import { forbid, notFound, Refusal } from "../../api/refusal.js";
import type { KeyInfo, LoggedDecision, Page } from "../../api/types.js";
import { formatReceipt } from "../../attestation/receipt.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { clientIdsAt, selectClient } from "../../catalog/clients.js";
import { findNewestRows, rowAt } from "../../log/queries.js";
import { receiptOf, reopen } from "../../log/reopen.js";
import { seqOf } from "../../log/rows.js";
import { withSeen, type Outcome } from "../../policy/decision.js";
import { holdsSecrets } from "../../sources/privacy.js";
import { below, pageOf, type Paging } from "../../store/queries.js";
import type { Db, DecisionRow } from "../../store/schema.js";
import type { Principal } from "../../tenancy/access.js";
import { logSize } from "../../tenancy/tenants.js";
import type { Address } from "../../values/address.js";
import { resultView } from "../attestations/views.js";
import { walletRow } from "../wallets/wallets.js";
import { describeCall } from "./described-call.js";

/** Gives the wallet's name, or else the name that the client was enrolled with. */
async function clientName(db: Db, { tenant_id, client_id }: DecisionRow): Promise<string | null> {
  const [client] = await selectClient(db, client_id);
  if (client === undefined) return null;
  return client.wallet_id === null ? client.name : (await walletRow(db, tenant_id, client.wallet_id)).name;
}

export async function loggedView(storage: StoreAndCatalog, viewer: KeyInfo, row: DecisionRow): Promise<LoggedDecision> {
  const reopened = await reopen(storage, row);
  const { entry, policy, personal, decision, faults, seen } = reopened;
  return {
    ...resultView(viewer, { entry, policy, faults, decision: withSeen(decision, seen?.()) }),
    ...describeCall(entry, policy, personal?.evidence),
    clientName: await clientName(storage.store.db, row),
    state: row.state,
    transaction: row.transaction_hash,
  };
}

/** An admin may read all of the tenant's decisions. Any other key may read only its own. */
export async function readableRow(
  { store }: StoreAndCatalog,
  { tenant, key }: Principal,
  id: string,
): Promise<DecisionRow> {
  const row = await rowAt(store.db, tenant.id, seqOf(id));
  return row?.id === id && (key.role === "admin" || row.key_id === key.id) ? row : notFound("decision");
}

export async function receiptText(storage: StoreAndCatalog, principal: Principal, id: string): Promise<string> {
  const reopened = await reopen(storage, await readableRow(storage, principal, id));
  if (principal.key.role !== "admin" && holdsSecrets(reopened.policy, reopened.entry.privateIntent)) {
    forbid("this receipt holds personal data or a private intent, so only an admin may read it");
  }
  if (reopened.personal === undefined)
    throw new Refusal("not-found", "this decision has no receipt: its evidence was erased");
  if (reopened.entry.isAbridged === true)
    throw new Refusal("not-found", "this decision has no receipt: it is a denial that was too large to keep");
  const receipt = receiptOf(reopened);
  if (receipt === undefined)
    throw new Refusal("not-found", "this decision has no receipt: its input was refused before any constraint ran");
  return formatReceipt(receipt);
}

export interface DecisionFilter {
  readonly decision?: Outcome | undefined;
  readonly state?: DecisionRow["state"] | undefined;
  readonly client?: Address | undefined;
  readonly from?: Address | undefined;
  readonly keyId?: string | undefined;
  readonly since?: number | undefined;
  readonly until?: number | undefined;
}

/** Gives a page of the decisions that match, newest first. */
export async function listDecisions(
  storage: StoreAndCatalog,
  { tenant, key }: Principal,
  { decision, state, client, from, keyId, since, until }: DecisionFilter,
  paging: Paging,
): Promise<Page<LoggedDecision>> {
  const { db } = storage.store;
  const lastSeq = Math.min(below(paging) - 1, await logSize(db, tenant.id));
  const isAdmin = key.role === "admin";
  if (!isAdmin && (keyId ?? key.id) !== key.id) return { items: [], nextCursor: null };
  const clientIds = client && (await clientIdsAt(db, tenant.id, client));
  const filter = {
    lastSeq,
    keyId: isAdmin ? keyId : key.id,
    outcome: decision,
    state,
    caller: from,
    since,
    until,
    clientIds,
  };
  const rows = await findNewestRows(db, tenant.id, filter, paging.limit + 1);
  return pageOf(rows, paging, "seq", (row: DecisionRow): Promise<LoggedDecision> => loggedView(storage, key, row));
}
