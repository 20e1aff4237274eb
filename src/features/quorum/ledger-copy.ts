// Copies a peer's ledger. The copy is made of the rows of the peer's log that still count, so the ledger, the chain's
// follower and `audit` treat them like any other rows.
import { forbid } from "../../api/refusal.js";
import { readChainId } from "../../attestation/call.js";
import { mandateIdOf, UNLIMITED_USES } from "../../attestation/mandate.js";
import { readReceipt, receiptJson, type Receipt } from "../../attestation/receipt.js";
import { readTime } from "../../attestation/statement.js";
import { checkAttestation, checkReceipt } from "../../attester/verify.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { findClient } from "../../catalog/clients.js";
import { addIntent } from "../../catalog/intents.js";
import { addTemplate } from "../../catalog/templates.js";
import { PolicyEngineError } from "../../error.js";
import { addRegistry } from "../../ledger/chain-state.js";
import { Ledger } from "../../ledger/ledger.js";
import { mandateShare } from "../../ledger/meters.js";
import { mandateUseSeqs } from "../../ledger/queries.js";
import { digestOfNonce, findSeqs, rowsAt, SEARCH_SPAN } from "../../log/queries.js";
import { reopen } from "../../log/reopen.js";
import { newDecisionId, rowOf, tombstoneOf } from "../../log/rows.js";
import { appendRows } from "../../log/writes.js";
import { readIntent, type Intent } from "../../policy/hashes.js";
import { load, underSemantics, type Policy } from "../../policy/policy.js";
import type { DecisionRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Principal } from "../../tenancy/access.js";
import { covers } from "../../tenancy/keys.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import { logSize } from "../../tenancy/tenants.js";
import type { Address } from "../../values/address.js";
import { toHex, ZERO_HASH, type Hex } from "../../values/hex.js";
import { member, type JsonObject } from "../../values/json.js";
import {
  listOf,
  mapOf,
  nullable,
  readAddress,
  readBoolean,
  readHash,
  readHex,
  readObject,
  readString,
  record,
  smallUnsigned,
} from "../../values/shape.js";
import { readSyncState, type LedgerSyncState } from "./sync-state.js";

export interface LedgerQuery {
  readonly chainId: bigint;
  readonly client: Address;
  /** Attestations that expired before this time are left out, unless they are uses of a mandate. */
  readonly since: number;
  /** The `next` of the page before, or 0. */
  readonly after: number;
}

interface CopiedRow {
  /** The row's receipt without its bytecode and its intent, which the page lists only once. */
  readonly receipt: Readonly<Record<string, unknown>>;
  readonly erased: boolean;
  readonly privateIntent: boolean;
}

export interface LedgerPage {
  readonly attesters: readonly Address[];
  readonly step: LedgerSyncState | null;
  readonly rows: readonly CopiedRow[];
  readonly templates: Readonly<Record<string, Hex>>;
  readonly intents: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  readonly next: number | null;
}

const readSeq = smallUnsigned(48);

export const readLedgerQuery = record<LedgerQuery>({
  chainId: readChainId,
  client: readAddress,
  since: readTime,
  after: readSeq,
});

export const readLedgerPage = record<LedgerPage>({
  attesters: listOf(readAddress),
  step: nullable(readSyncState),
  rows: listOf(record<CopiedRow>({ receipt: readObject, erased: readBoolean, privateIntent: readBoolean })),
  templates: mapOf(readString, readHex),
  intents: mapOf(readHash, readObject),
  next: nullable(readSeq),
});

const PAGE = 100;

async function countingSeqs({ db }: Store, tenantId: string, clientId: string, query: LedgerQuery): Promise<number[]> {
  const { since, after } = query;
  const span = { firstSeq: after + 1, lastSeq: after + SEARCH_SPAN };
  const seqs = new Set([
    ...(await findSeqs(db, tenantId, { ...span, clientIds: [clientId], expiresFrom: since }, PAGE)),
    ...(await mandateUseSeqs(db, clientId, span, PAGE)),
  ]);
  return [...seqs].sort((a: number, b: number): number => a - b).slice(0, PAGE);
}

/** Gives a page of a client's ledger. A client that was never enrolled has an empty ledger. */
export async function giveLedger(
  storage: StoreAndCatalog,
  { tenant, key }: Principal,
  query: LedgerQuery,
): Promise<LedgerPage> {
  const { store } = storage;
  if (!covers(key.clients, query.client)) forbid("this key is not for that client");
  const client = await findClient(store.db, tenant.id, query.chainId, query.client);
  const size = client === undefined ? 0 : await logSize(store.db, tenant.id);
  const seqs = client === undefined ? [] : await countingSeqs(store, tenant.id, client.id, query);
  const rows: CopiedRow[] = [];
  const templates: Record<string, Hex> = {};
  const intents: Record<string, JsonObject> = {};
  for (const row of await rowsAt(store.db, tenant.id, seqs)) {
    const { entry, personal, policy, intent } = await reopen(storage, row);
    if (entry.hashes === undefined || (row.due === null && row.state !== "spent")) continue;
    templates[policy.id] ??= toHex(policy.bytecode);
    if (intent?.valid !== undefined) intents[intent.valid.hash] = intent.valid.canonical;
    const receipt = receiptJson({
      ...entry,
      ...entry.hashes,
      bytecode: "0x",
      intent: {},
      evidence: personal?.evidence ?? {},
      salt: personal?.salt ?? ZERO_HASH,
      readings: personal?.readings,
      decision: { outcome: entry.outcome, constraints: entry.constraints },
      attestation: entry.attestation ?? null,
    });
    rows.push({ receipt, erased: personal === undefined, privateIntent: entry.privateIntent });
  }
  const end = seqs[PAGE - 1] ?? query.after + SEARCH_SPAN;
  return {
    attesters: tenant.addresses,
    step: JSON.parse(client?.in_step ?? "null") as LedgerSyncState | null,
    rows,
    templates,
    intents,
    next: end < size ? end : null,
  };
}

export interface Destination extends Pick<LedgerQuery, "chainId" | "client"> {
  readonly tenantId: string;
  readonly clientId: string;
  /** The peer's name, which is logged as the requester. */
  readonly from: string;
}

/** Logs the rows that are new here, once each has been verified. The caller fills the meters from them afterwards. */
export function takeLedger(store: Store, to: Destination, page: LedgerPage): Promise<void> {
  return withTenant(store, to.tenantId, async (locked: Locked): Promise<void> => {
    const inside = { ...store, db: locked.db };
    const policies = new Map<string, Policy>();
    const intents = new Map<string, Intent>();
    for (const row of page.rows) {
      const receipt = readReceipt(row.receipt);
      const { call, binding, attestation, intentHash } = receipt;
      if (attestation === null || call.chainId !== to.chainId || call.client !== to.client)
        throw new PolicyEngineError("a row is not an attestation of this client");
      const known = await digestOfNonce(locked.db, to.clientId, attestation.nonce);
      if (known === attestation.digest) continue;
      if (known !== undefined)
        throw new PolicyEngineError(`it has another attestation with the nonce ${attestation.nonce} than this member`);

      const policy =
        policies.get(binding.templateId) ?? load(readHex(member(page.templates, binding.templateId), "bytecode"));
      if (policy.id !== binding.templateId) throw new PolicyEngineError("a template is not the one that its row names");
      if (!policies.has(policy.id)) await addTemplate(locked.db, to.tenantId, policy);
      policies.set(policy.id, policy);
      if (row.erased) checkAttestation(receipt, 1);
      else {
        const decider = underSemantics(policy, receipt.semantics);
        const name = `${policy.id} ${String(receipt.semantics)} ${intentHash}`;
        const intent = intents.get(name) ?? readIntent(decider, member(page.intents, intentHash));
        checkReceipt(receipt, decider, intent, 1);
        if (!intents.has(name) && intent.valid !== undefined) await addIntent(inside, to.tenantId, intent.valid);
        intents.set(name, intent);
      }
      await append(inside, locked, to, { ...receipt, attestation }, row);
    }
  });
}

async function append(
  { db, keyring }: Store,
  locked: Locked,
  { tenantId, clientId, from }: Destination,
  receipt: Receipt & { attestation: NonNullable<Receipt["attestation"]> },
  { erased, privateIntent }: CopiedRow,
): Promise<void> {
  const { time, call, binding, intentHash, evidenceHash, mandate, approval, attestation, salt, readings } = receipt;
  const { log } = locked;
  const seq = ++log.size;
  const mandateId = mandate && mandateIdOf(mandate);
  const placement = { tenant_id: tenantId, seq, previous: log.head, key_id: "copied", client_id: clientId };
  const row: DecisionRow = rowOf(
    keyring,
    { ...placement, idempotency_key: null, request_hash: null },
    {
      id: newDecisionId(seq),
      time,
      requester: from,
      call,
      effects: receipt.effects,
      binding,
      privateIntent,
      semantics: receipt.semantics,
      lifetime: undefined,
      ...receipt.decision,
      hashes: { intentHash, evidenceHash },
      mandateId,
      mandate,
      approvalId: undefined,
      approval,
      attestation,
    },
    { salt, evidence: receipt.evidence as JsonObject, inputErrors: [], readings },
  );
  row.signatures = JSON.stringify(attestation.signatures);
  if (erased) row.sealed = tombstoneOf(keyring, row);
  log.head = row.hash;
  await appendRows(locked, [row]);
  await addRegistry(db, row.chain_id, binding.registry);
  if (mandateId === undefined || mandate?.uses === UNLIMITED_USES) return;
  const [ledger, share] = [new Ledger(db, clientId), mandateShare(clientId, mandateId)];
  await ledger.load([share.totalId]);
  ledger.add(seq, attestation.expiry, share, attestation.digest);
  await ledger.save();
}
