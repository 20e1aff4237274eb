// Carries over a wallet that an earlier release made, the first time that it is used. That release judged only calldata,
// and counted an allowance for one window.
import { unixNow } from "../../async/clock.js";
import { allowanceId, type AllowanceKey } from "../../attestation/effects.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { clientsOfWallet } from "../../catalog/clients.js";
import { FieldError } from "../../error.js";
import { Ledger } from "../../ledger/ledger.js";
import { listedDigest, runsUntilOf } from "../../ledger/past-rows.js";
import { assetShares, keepSpending } from "../../ledger/spending.js";
import { isRevokingCall } from "../../sources/effect/declared.js";
import { movementOf } from "../../sources/movement/movement.js";
import type { ClientRow, Db, DecisionRow, WalletRequestRow, WalletRow } from "../../store/schema.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import { addOperator, placeOf, saveAllowance } from "./allowances/rows.js";
import { callOfRequest, decisionOfRequest } from "./request-rows.js";
import { findRuleSet, termsOf } from "./rules/rule-sets.js";
import { lowerFor, replaceRules } from "./rules/store-rules.js";
import { declaredGrants } from "./settlement/draws.js";
import { walletRow } from "./wallets.js";

const SLICE = 500;

/** Lowers the stored rules again. Rules that are no longer valid stay as they were lowered, and deny each request with the reason. */
async function lowerAgain(storage: StoreAndCatalog, wallet: WalletRow): Promise<WalletRow> {
  const rules = (await findRuleSet(storage.store, wallet, termsOf(wallet)))?.rules;
  try {
    return rules === undefined
      ? wallet
      : await replaceRules(storage.store, wallet, rules, await lowerFor(storage, wallet, rules));
  } catch (error: unknown) {
    if (error instanceof FieldError) return wallet;
    throw error;
  }
}

async function* signedRequests(db: Db, { tenant_id, wallet_id, id }: ClientRow): AsyncGenerator<WalletRequestRow> {
  const signed = db
    .selectFrom("wallet_requests")
    .selectAll()
    .where("tenant_id", "=", tenant_id)
    .where("wallet_id", "=", wallet_id)
    .where("client_id", "=", id)
    .where("status", "in", ["signed", "mined"])
    .where("open_on", "is", null);
  for (let after: string | undefined = ""; after !== undefined;) {
    const rows: WalletRequestRow[] = await signed.where("id", ">", after).orderBy("id").limit(SLICE).execute();
    yield* rows;
    after = rows[SLICE - 1]?.id;
  }
}

/** An allowance that the history shows, with the decisions whose amounts make it up. */
interface PastAllowance {
  readonly key: AllowanceKey;
  readonly amount: bigint;
  readonly decisions: readonly DecisionRow[];
}

/** Finds the allowances that the client's history granted, and has those attestations followed that may still be spent. */
async function pastAllowances(db: Db, client: ClientRow): Promise<PastAllowance[]> {
  const allowances = new Map<string, PastAllowance>();
  for await (const row of signedRequests(db, client)) {
    const [call, [grant]] = [callOfRequest(row), declaredGrants(row)];
    const isOperator = movementOf(call).kind === "approval-for-all" && !isRevokingCall(call);
    if (grant === undefined && !isOperator && client.in_vault === 1) continue;
    const decision = await decisionOfRequest(db, row);
    if (decision.due !== null)
      await db.updateTable("wallet_requests").set({ open_on: client.chain_id }).where("id", "=", row.id).execute();
    if (decision.state !== "spent") continue;
    if (isOperator)
      await addOperator(
        db,
        client.id,
        { asset: call.to, spender: movementOf(call).recipient },
        decision.seq,
        decision.time,
      );
    if (grant === undefined) continue;
    const earlier = grant.adds ? allowances.get(allowanceId(grant)) : undefined;
    allowances.set(allowanceId(grant), {
      key: grant,
      amount: (earlier?.amount ?? 0n) + grant.amount,
      decisions: [...(earlier?.decisions ?? []), decision],
    });
  }
  return [...allowances.values()];
}

/** Each allowance counts in full until it is first read, which then gives back what is gone. */
async function adoptAllowances(db: Db, client: ClientRow): Promise<void> {
  const ledger = new Ledger(db, client.id);
  for (const { key, amount, decisions } of await pastAllowances(db, client)) {
    for (const decision of decisions)
      for (const share of assetShares(client.id, { asset: key.asset, amount: 0n }))
        await ledger.replace(decision.seq, runsUntilOf(decision), share, null);
    const last = decisions.at(-1) as DecisionRow;
    const after = {
      ...placeOf(client.id, key),
      counted: String(amount),
      trusted: null,
      open_on: amount > 0n ? client.chain_id : null,
      seq: last.seq,
      digest: listedDigest(last),
      granted_at: runsUntilOf(last),
      observed_block: null,
      tried_ms: null,
    };
    await saveAllowance(db, ledger, { before: undefined, after });
  }
}

/** Gives the wallet as this release keeps it. */
export async function upgraded({ store, catalog }: StoreAndCatalog, given: WalletRow): Promise<WalletRow> {
  if (given.upgraded === 1) return given;
  return withTenant(store, given.tenant_id, async ({ db }: Locked): Promise<WalletRow> => {
    const [inside, stored] = [{ ...store, db }, await walletRow(db, given.tenant_id, given.id)];
    if (stored.upgraded === 1) return stored;
    const wallet = await lowerAgain({ store: inside, catalog }, stored);
    for (const client of await clientsOfWallet(db, wallet)) {
      await keepSpending(inside, client, unixNow());
      await adoptAllowances(db, client);
    }
    await db
      .updateTable("wallets")
      .set({ upgraded: 1 })
      .where("tenant_id", "=", wallet.tenant_id)
      .where("id", "=", wallet.id)
      .execute();
    return { ...wallet, upgraded: 1 };
  });
}
