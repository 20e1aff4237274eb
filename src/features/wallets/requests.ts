// Asking a wallet for something, and reading what became of it.
import { forbid, notFound, Refusal } from "../../api/refusal.js";
import type { KeyInfo, Page } from "../../api/types.js";
import type { RequestStatus, WalletRequest, WalletSimulation } from "../../api/wallets.js";
import { within } from "../../async/deadline.js";
import type { FullCall } from "../../attestation/call.js";
import { withDecimals } from "../../attestation/effects.js";
import { clientsOfWallet } from "../../catalog/clients.js";
import { chainFor } from "../../chains/chain.js";
import { messageOf } from "../../error.js";
import { rowAt } from "../../log/queries.js";
import { entryOf, seqOf } from "../../log/rows.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { hashOfRequest, idempotencyOf, submitOnce, submitSimulation } from "../../pipeline/submit.js";
import { pageOf, type Paging } from "../../store/queries.js";
import type { WalletRequestRow, WalletRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Principal } from "../../tenancy/access.js";
import { markAllowancesDue } from "./allowances/rows.js";
import { executionOf } from "./contract-issuer.js";
import { WalletIssuer, type WalletRequestOptions } from "./issuer.js";
import {
  callOfRequest,
  cancelledSince,
  findRequest,
  mayHaveSigned,
  movementView,
  requestView,
} from "./request-rows.js";
import { AlreadyAskedError, inheritRequest, retryOf } from "./retries.js";
import type { WalletServices } from "./services.js";
import { walletTarget } from "./target.js";

const PUSH_SECONDS = 5;

/**
 * Sends a transaction that has just been signed. If sending fails, the transaction is safe on the disk and the next
 * poll sends it.
 */
export async function sendNow(
  { chains, walletWatch, log }: WalletServices,
  { client_id, open_on }: Pick<WalletRequestRow, "client_id" | "open_on">,
): Promise<void> {
  try {
    if (open_on !== null) await within(PUSH_SECONDS, walletWatch.tend(chainFor(chains, open_on, "chainId"), client_id));
  } catch (error: unknown) {
    log.warn({ clientId: client_id }, messageOf(error));
  }
}

/** Has a wallet's allowances read at once. If that fails, the next poll reads them. */
export async function readAllowancesNow(services: WalletServices, wallet: WalletRow): Promise<void> {
  const { db } = services.store;
  for (const { id, chain_id } of await clientsOfWallet(db, wallet))
    if (await markAllowancesDue(db, id)) await sendNow(services, { client_id: id, open_on: chain_id });
}

/** The status of a contract wallet's request comes from the state of its attestation. */
export async function viewOfRequest(store: Store, viewer: KeyInfo, row: WalletRequestRow): Promise<WalletRequest> {
  const view = requestView(store.keyring, viewer, row);
  const decision =
    row.status === "signed" && row.sealed === null
      ? await rowAt(store.db, row.tenant_id, seqOf(row.decision_id as string))
      : undefined;
  if (decision === undefined) return view;
  if (decision.state === "spent") return { ...view, status: "mined", transaction: decision.transaction_hash };
  if (decision.state !== "outstanding")
    return { ...view, status: "failed", problem: `its attestation was not used, and is ${String(decision.state)}` };

  const attestation = mayHaveSigned(viewer, row) ? entryOf(decision).attestation?.packed : undefined;
  return attestation === undefined
    ? view
    : { ...view, attestation, execution: executionOf(callOfRequest(row), attestation) };
}

async function requestOfWallet({ db }: Store, wallet: WalletRow, id: string): Promise<WalletRequestRow> {
  const row = await findRequest(db, wallet.tenant_id, id);
  return row?.wallet_id === wallet.id ? row : notFound("request");
}

export async function getRequest(
  store: Store,
  { key }: Principal,
  wallet: WalletRow,
  id: string,
): Promise<WalletRequest> {
  return viewOfRequest(store, key, await requestOfWallet(store, wallet, id));
}

/** Has the daemon use up the nonce of a vault wallet's transaction. That is a race, if someone has sent the transaction. */
export async function cancelRequest(
  services: WalletServices,
  principal: Principal,
  wallet: WalletRow,
  id: string,
): Promise<WalletRequest> {
  const { store } = services;
  const row = await requestOfWallet(store, wallet, id);
  if (!mayHaveSigned(principal.key, row)) forbid("only the key that made a request, or an admin, may cancel it");
  if (row.nonce === null || row.open_on === null || row.passed_block !== null)
    throw new Refusal("conflict", "only a vault wallet's transaction that is signed and not mined can be cancelled");
  const open = store.db.updateTable("wallet_requests").where("id", "=", id).where("settled_at", "is", null);
  await open
    .set(cancelledSince(`${principal.key.owner} asked for that`))
    .where("cancelling", "is", null)
    .execute();
  await sendNow(services, row);
  return getRequest(store, principal, wallet, id);
}

/** Lists a wallet's requests, newest first. */
export async function listRequests(
  store: Store,
  { key }: Principal,
  wallet: WalletRow,
  paging: Paging,
  status?: Extract<RequestStatus, "pending">,
): Promise<Page<WalletRequest>> {
  let query = store.db
    .selectFrom("wallet_requests")
    .selectAll()
    .where("tenant_id", "=", wallet.tenant_id)
    .where("wallet_id", "=", wallet.id);
  if (paging.cursor !== undefined) query = query.where("id", "<", paging.cursor);
  if (status !== undefined) query = query.where("status", "=", status);
  const rows = await query
    .orderBy("id", "desc")
    .limit(paging.limit + 1)
    .execute();
  return pageOf(rows, paging, "id", (row: WalletRequestRow): Promise<WalletRequest> => viewOfRequest(store, key, row));
}

/** Gives the ID of the wallet's request that answers this one: a new one, or the earlier one that it repeats. */
async function answeringRequest(
  services: WalletServices,
  principal: Principal,
  wallet: WalletRow,
  call: FullCall,
  options: WalletRequestOptions,
): Promise<string> {
  const [{ db }, { idempotency }] = [services.store, options];
  const earlier = idempotency && (await retryOf(db, wallet, idempotency));
  if (earlier !== undefined && earlier.request_hash === idempotency?.hash) return earlier.request_id;
  try {
    const submitted = await submitOnce(
      services,
      principal,
      { call },
      { idempotency, target: walletTarget(services, wallet, options) },
    );
    if (submitted.kind === "logged") return submitted.job.issuer.requestId as string;
    const requests = db.selectFrom("wallet_requests").select("id").where("tenant_id", "=", wallet.tenant_id);
    return (await requests.where("seq", "=", submitted.row.seq).executeTakeFirstOrThrow()).id;
  } catch (error: unknown) {
    if (error instanceof AlreadyAskedError) return error.requestId;
    throw error;
  }
}

/** Has a wallet judge a call, and act on it if it passes. */
export async function submitToWallet(
  services: WalletServices,
  principal: Principal,
  wallet: WalletRow,
  call: FullCall,
  { idempotencyKey, ...given }: WalletRequestOptions & { readonly idempotencyKey?: string | undefined },
): Promise<WalletRequest> {
  const { store } = services;
  // The gas is left out, since a library estimates it anew each time that it asks.
  const asked = { call, wallet: { id: wallet.id, broadcast: given.broadcast, nonce: given.wanted?.nonce } };
  const options = {
    ...given,
    idempotency: idempotencyOf(store.keyring, idempotencyKey, asked),
    fingerprint: hashOfRequest(store.keyring, asked),
  };
  const id = await answeringRequest(services, principal, wallet, call, options);
  const row = await requestOfWallet(store, wallet, id);
  await inheritRequest(store.db, row, principal.key.id);
  if (row.nonce !== null) await sendNow(services, row);
  // Whoever repeats a request is shown what was signed for it.
  return viewOfRequest(store, principal.key, {
    ...(await requestOfWallet(store, wallet, id)),
    key_id: principal.key.id,
  });
}

export async function simulateOnWallet(
  pipeline: Pipeline,
  principal: Principal,
  wallet: WalletRow,
  call: FullCall,
  options: WalletRequestOptions,
): Promise<WalletSimulation> {
  const target = walletTarget(pipeline, wallet, options);
  const { job, evaluation } = await submitSimulation(pipeline, principal, { call }, target);
  if (!(job.issuer instanceof WalletIssuer)) throw new TypeError("a wallet's request had another issuer");
  return {
    decision: evaluation.decision.outcome,
    chainId: String(call.chainId),
    movement: movementView(call),
    results: job.issuer.results(evaluation),
    effects: withDecimals(job.issuer.context.effects),
    problem: job.issuer.context.obstacle?.message ?? null,
  };
}
