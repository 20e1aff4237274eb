// Where wallets plug into the pipeline.
import type { FullCall } from "../../attestation/call.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { vaultClient } from "../../catalog/clients.js";
import type { Chain } from "../../chains/chain.js";
import type { PolicyEngineError } from "../../error.js";
import type { ServedClient } from "../../pipeline/bindings.js";
import { ATTESTATION_ISSUER } from "../../pipeline/issuer.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { PlanContext, RequestPlan, RequestTarget } from "../../pipeline/request.js";
import type { Evaluation } from "../../policy/decision.js";
import { readsEffects } from "../../sources/fields.js";
import { batchOf } from "../../sources/movement/call-batch.js";
import type { ClientRow, Db, WalletRequestRow, WalletRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Locked } from "../../tenancy/lock.js";
import type { Tenant } from "../../tenancy/tenants.js";
import type { InputFault } from "../../values/input-fault.js";
import { optional, record, smallUnsigned, unsigned } from "../../values/shape.js";
import type { Wanted } from "./calls.js";
import { ContractWalletIssuer } from "./contract-issuer.js";
import { forecast, type ForecastRequest } from "./forecast/forecast.js";
import type { WalletRequestOptions } from "./issuer.js";
import { foreseenOf } from "./request-rows.js";
import { limitsIn } from "./rules/limits.js";
import { findRuleSet, termsOf } from "./rules/rule-sets.js";
import { upgraded } from "./upgrade.js";
import { VaultIssuer } from "./vault/issuer.js";
import { walletRow } from "./wallets.js";

function forecastRequest({ db }: Store, { chain, served, intent, call, time, block }: PlanContext): ForecastRequest {
  const terms = { policy: served.policy, intent: intent.valid?.canonical };
  return { chain, db, served, terms, limits: limitsIn(terms, call.chainId), call: call as FullCall, time, block };
}

async function planForWallet(
  store: Store,
  wallet: WalletRow,
  options: WalletRequestOptions,
  given: PlanContext,
): Promise<RequestPlan> {
  // A contract wallet's owner can bind it to a policy that did not come from rules.
  const ruleSet = (await findRuleSet(store, wallet, given.served.binding)) ?? { rules: [], checks: [] };
  const request = forecastRequest(store, given);
  const { addsBounds, wanted, under, broadcast } = options;
  const foreseen = await forecast({
    ...request,
    addsBounds,
    gas: wanted?.gas,
    isUrgent: under !== undefined,
    isSentAtOnce: broadcast,
  });
  const context = { ...given, ...foreseen, limits: request.limits, store, wallet, options, ruleSet };
  const issuer = await (wallet.sealed_key === null
    ? ContractWalletIssuer.prepare(context)
    : VaultIssuer.prepare(context));
  return { call: issuer.context.call, effects: issuer.context.effects, issuer };
}

/** The target of a request to a wallet. The chain holds a contract wallet's terms, and the database a vault wallet's. */
export function walletTarget(
  { store, bindings }: Pick<Pipeline, "store" | "bindings">,
  wallet: WalletRow,
  options: WalletRequestOptions,
): RequestTarget {
  return {
    async serve(tenant: Tenant, chain: Chain): Promise<ServedClient> {
      if (wallet.chain_id !== null) return bindings.served(tenant, chain, wallet.address);
      const client = await vaultClient(store.db, wallet, chain.chainId);
      return bindings.servedUnder(tenant, chain, client, options.under ?? termsOf(wallet));
    },
    plan: (context: PlanContext): Promise<RequestPlan> =>
      planForWallet(store, wallet, { ...options, addsBounds: true }, context),
  };
}

const readWanted = record<Wanted>({ gas: optional(unsigned(64)), nonce: optional(smallUnsigned(48)) });

/** The target of a wallet's request that waited for a person, and has now been approved. */
export async function resumedTarget(
  services: Pick<Pipeline, "store" | "catalog" | "bindings">,
  row: WalletRequestRow,
): Promise<RequestTarget> {
  const wallet = await upgraded(services, await walletRow(services.store.db, row.tenant_id, row.wallet_id));
  const wanted = readWanted(JSON.parse(row.wanted ?? "{}"), "wanted");
  return walletTarget(services, wallet, {
    broadcast: row.broadcast === 1,
    wanted,
    requestId: row.id,
    shown: foreseenOf(row),
  });
}

/** A member of a quorum may serve a contract wallet as a plain client. It simulates the call, and follows nothing. */
async function planForForwarder(store: Store, context: PlanContext): Promise<RequestPlan> {
  const { call, effects, obstacle } = await forecast(forecastRequest(store, context));
  const check = (_locked: Locked, { decision }: Evaluation): Promise<PolicyEngineError | undefined> =>
    Promise.resolve(decision.outcome === "pass" ? obstacle : undefined);
  return { call, effects, issuer: { ...ATTESTATION_ISSUER, check } };
}

/** Plans a request for an enrolled client. A contract wallet can be asked in this way too, and that belongs in its history. */
export async function planForClient(storage: StoreAndCatalog, context: PlanContext): Promise<RequestPlan> {
  const [{ store }, { served, call }] = [storage, context];
  const { tenant_id, wallet_id } = served.client;
  if (call.whoOnly) return { call, issuer: ATTESTATION_ISSUER };
  if (wallet_id !== null)
    return planForWallet(
      store,
      await upgraded(storage, await walletRow(store.db, tenant_id, wallet_id)),
      { broadcast: false },
      context,
    );
  const isForwarded = call.to !== call.client || batchOf(call) !== undefined;
  return isForwarded && readsEffects(served.policy)
    ? planForForwarder(store, context)
    : { call, issuer: ATTESTATION_ISSUER };
}

/** The fault that refuses every request for a client, if the client is a frozen wallet. */
export async function frozenFault(db: Db, { tenant_id, wallet_id }: ClientRow): Promise<InputFault | undefined> {
  const isFrozen = wallet_id !== null && (await walletRow(db, tenant_id, wallet_id)).frozen === 1;
  return isFrozen ? { path: "", problem: "the wallet is frozen" } : undefined;
}
