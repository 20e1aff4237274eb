// The review queue as its users see it.
import { isSameOwner } from "../../api/owners.js";
import { forbid, notFound, Refusal } from "../../api/refusal.js";
import type { ApprovalEntry, ApprovalStatus, KeyInfo, Page } from "../../api/types.js";
import { unixNow } from "../../async/clock.js";
import { approvalTypedData, type Approval, type ApprovalTerms } from "../../attestation/approval.js";
import { digestOf } from "../../attestation/eip712.js";
import type { ReadingSubject } from "../../attestation/reading.js";
import { recoverSigner } from "../../attestation/signature.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { rowAt } from "../../log/queries.js";
import { reopen } from "../../log/reopen.js";
import { entryOf, type Entry } from "../../log/rows.js";
import type { ServedClient } from "../../pipeline/bindings.js";
import type { GrantedApproval } from "../../pipeline/job.js";
import { withUsualV } from "../../pipeline/signatures.js";
import { submit } from "../../pipeline/submit.js";
import { underReview } from "../../policy/decision.js";
import { evidenceOfCalls } from "../../policy/each-call.js";
import { evaluatorOf } from "../../policy/policy.js";
import { DamagedError } from "../../store/keyring.js";
import { below, pageOf, type Paging } from "../../store/queries.js";
import type { ApprovalRow, Db, DecisionRow, WalletRequestRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Access, Principal } from "../../tenancy/access.js";
import { covers } from "../../tenancy/keys.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import type { Address } from "../../values/address.js";
import type { Hash, Hex } from "../../values/hex.js";
import { member } from "../../values/json.js";
import { blaming, refuse } from "../../values/shape.js";
import { loggedView } from "../decisions/decisions.js";
import { quorumOf } from "../quorum/config.js";
import { checkApproval } from "../quorum/member.js";
import { findRequest } from "../wallets/request-rows.js";
import { sendNow, viewOfRequest } from "../wallets/requests.js";
import type { WalletServices } from "../wallets/services.js";
import { resumedTarget } from "../wallets/target.js";
import { closeEntry, grantedApproval, statusOf, whyNotPending, whyVoid } from "./queue.js";

export interface ReviewServices extends WalletServices {
  readonly access: Access;
}

/**
 * The shortest life of a signed approval, in seconds. It matters only where the chain's time is ahead of the wall
 * clock.
 */
const SHORTEST_LIFE = 3600;

function reviews({ role }: KeyInfo): boolean {
  return role === "approver" || role === "admin";
}

async function decisionOf(db: Db, { tenant_id, id }: ApprovalRow, seq: number): Promise<DecisionRow> {
  const row = await rowAt(db, tenant_id, seq);
  if (row === undefined) throw new DamagedError(`the log has lost a decision of ${id}`);
  return row;
}

async function walletRequestOf(
  { db }: Store,
  { tenant_id, request_id }: ApprovalRow,
): Promise<WalletRequestRow | undefined> {
  return request_id === null ? undefined : findRequest(db, tenant_id, request_id);
}

/** The terms must be the same when they are signed as when they were shown, so they do not depend on the clock. */
function termsToSign({ id, expires_at }: ApprovalRow, entry: Entry, { owner }: KeyInfo): ApprovalTerms {
  return {
    id,
    approver: owner,
    waived: underReview(entry.constraints),
    expiry: Math.max(expires_at, entry.time + SHORTEST_LIFE),
  };
}

function subjectOf({ binding, call, hashes, time }: Entry): ReadingSubject {
  return { binding, call, intentHash: hashes?.intentHash as Hash, time };
}

async function viewOf(storage: StoreAndCatalog, viewer: KeyInfo, row: ApprovalRow): Promise<ApprovalEntry> {
  const logged = async (seq: number): ReturnType<typeof loggedView> =>
    loggedView(storage, viewer, await decisionOf(storage.store.db, row, seq));
  const request = await walletRequestOf(storage.store, row);
  const asked = entryOf(await decisionOf(storage.store.db, row, row.seq));
  const needsWallet = statusOf(row) === "pending" && reviews(viewer) && asked.binding.threshold > 1;
  return {
    id: row.id,
    toSign: needsWallet ? approvalTypedData(termsToSign(row, asked, viewer), subjectOf(asked)) : null,
    status: statusOf(row),
    expiresAt: row.expires_at,
    decidedBy: row.decided_by,
    decidedAt: row.decided_at,
    note: row.note,
    request: await logged(row.seq),
    result: row.result_seq === null ? null : await logged(row.result_seq),
    walletRequest: request === undefined ? null : await viewOfRequest(storage.store, viewer, request),
  };
}

/** A reviewer sees the entries of its key's clients. A requester sees only its own entries. */
async function readableEntry({ db }: Store, { tenant, key }: Principal, id: string): Promise<ApprovalRow> {
  const row = await db
    .selectFrom("approvals")
    .selectAll()
    .where("tenant_id", "=", tenant.id)
    .where("id", "=", id)
    .executeTakeFirst();
  return row !== undefined && (reviews(key) ? covers(key.clients, row.client) : row.key_id === key.id)
    ? row
    : notFound("approval");
}

export async function getApproval(storage: StoreAndCatalog, principal: Principal, id: string): Promise<ApprovalEntry> {
  return viewOf(storage, principal.key, await readableEntry(storage.store, principal, id));
}

export interface ApprovalFilter {
  readonly statuses: readonly ApprovalStatus[] | undefined;
  readonly ofWallets?: boolean;
  readonly offset?: number | undefined;
}

export async function listApprovals(
  storage: StoreAndCatalog,
  { tenant, key }: Principal,
  { statuses, ofWallets = false, offset = 0 }: ApprovalFilter,
  paging: Paging,
): Promise<Page<ApprovalEntry>> {
  await expireApprovals(storage.store);
  let query = storage.store.db
    .selectFrom("approvals")
    .selectAll()
    .where("tenant_id", "=", tenant.id)
    .where("seq", "<", below(paging));
  if (statuses !== undefined) query = query.where("status", "in", statuses);
  if (ofWallets) query = query.where("request_id", "is not", null);
  if (!reviews(key)) query = query.where("key_id", "=", key.id);
  if (key.clients.length === 0) return { items: [], nextCursor: null };
  if (key.clients !== "all") query = query.where("client", "in", key.clients);
  const rows = await query
    .orderBy("seq", "desc")
    .limit(paging.limit + 1)
    .offset(offset)
    .execute();
  return pageOf(rows, paging, "seq", (row: ApprovalRow): Promise<ApprovalEntry> => viewOf(storage, key, row));
}

async function entryToDecide(store: Store, principal: Principal, id: string): Promise<ApprovalRow> {
  const row = await readableEntry(store, principal, id);
  if (isSameOwner(row.requester, principal.key.owner))
    forbid("a request is approved or denied by another owner than the one who made it");
  const closed = await whyNotPending({ db: store.db, tenantId: row.tenant_id }, id);
  if (closed !== undefined) throw closed;
  return row;
}

function signedByWallet(terms: ApprovalTerms, subject: ReadingSubject, given: Hex | undefined): Approval {
  if (given === undefined)
    refuse("signature", "missing; a quorum takes an approval only with an approver's wallet signature over `toSign`");
  const signature = withUsualV(given);
  const digest = digestOf(approvalTypedData(terms, subject));
  return { ...terms, signer: blaming("signature", (): Address => recoverSigner(digest, signature)), signature };
}

/** Runs the request through the pipeline again, with fresh evidence, and waives the soft constraints that were false before. */
export async function approve(
  services: ReviewServices,
  principal: Principal,
  id: string,
  note: string | undefined,
  signature?: Hex,
): Promise<ApprovalEntry> {
  const row = await entryToDecide(services.store, principal, id);
  const waiting = await walletRequestOf(services.store, row);
  // A wallet's request passes to the key that retries it, once its own key is revoked.
  const requester = await services.access.principalOf(waiting?.key_id ?? row.key_id);
  if (requester === undefined) throw new Refusal("conflict", "the key that made the request has been revoked");
  const { entry, policy, personal } = await reopen(services, await decisionOf(services.store.db, row, row.seq));
  if (personal === undefined) throw new Refusal("conflict", "the request's evidence has been erased");
  const evidence = Object.create(null) as Record<string, unknown>;
  for (const { name, source } of evaluatorOf(policy).fields) {
    if (source === undefined) evidence[name] = member(evidenceOfCalls(personal.evidence ?? {})[0] ?? {}, name);
  }

  const quorum = await quorumOf(services.store, row.tenant_id);
  const approval = ({ binding }: ServedClient, time: number): GrantedApproval => {
    // Under another binding, the same numbers could be other constraints.
    const same = (["registry", "epoch", "templateId", "intentHash"] as const).every(
      (part: keyof typeof binding): boolean => binding[part] === entry.binding[part],
    );
    if (binding.threshold > 1) {
      if (!same || entry.binding.threshold === 1)
        throw new Refusal(
          "conflict",
          "the client's binding or set has changed since; deny this request and make it again",
        );
      const terms = termsToSign(row, entry, principal.key);
      const signed = signedByWallet(terms, subjectOf(entry), signature);
      checkApproval(signed, { ...subjectOf(entry), time }, quorum);
      return grantedApproval(terms, principal.key.id, note, signed);
    }
    // The queue keeps the wall clock, and a decision the chain's time where that is ahead.
    const expiry = row.expires_at + Math.max(0, time - unixNow());
    return grantedApproval(
      { id, approver: principal.key.owner, waived: same ? underReview(entry.constraints) : [], expiry },
      principal.key.id,
      note,
    );
  };
  const target = waiting && (await resumedTarget(services, waiting));
  const request = {
    call: entry.call,
    evidence,
    oracleArgs: personal.oracleArgs,
    mandate: entry.mandateId,
    lifetime: entry.lifetime,
  };
  await submit(services, requester, request, { target, approval });
  const signed = await walletRequestOf(services.store, row);
  if (signed !== undefined) await sendNow(services, signed);
  return getApproval(services, principal, id);
}

export async function deny(
  storage: StoreAndCatalog,
  principal: Principal,
  id: string,
  note: string | undefined,
): Promise<ApprovalEntry> {
  const row = await entryToDecide(storage.store, principal, id);
  await withTenant(storage.store, row.tenant_id, async (locked: Locked): Promise<void> => {
    const closed = await whyVoid(locked, id, principal.key.id);
    if (closed !== undefined) throw closed;
    await closeEntry(locked, id, "denied", entryOf(await decisionOf(locked.db, row, row.seq)), {
      by: principal.key.owner,
      note,
    });
  });
  return getApproval(storage, principal, id);
}

/** Closes the entries whose time has run out, and emits an event for each. */
export async function expireApprovals(store: Store): Promise<void> {
  const overdue = store.db
    .selectFrom("approvals")
    .selectAll()
    .where("status", "=", "pending")
    .where("expires_at", "<", unixNow());
  for (const row of await overdue.limit(200).execute()) {
    await withTenant(store, row.tenant_id, async (locked: Locked): Promise<void> => {
      await closeEntry(locked, row.id, "expired", entryOf(await decisionOf(locked.db, row, row.seq)), {});
    });
  }
}
