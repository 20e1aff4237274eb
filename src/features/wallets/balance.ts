// What a wallet has, and how much of each limit is left. Reading it writes nothing, so it waits for no request.
import type { Amount, LimitStanding, RuleType, WalletBalance, WalletRule } from "../../api/wallets.js";
import type { StoreAndCatalog } from "../../catalog/catalog.js";
import { findClient } from "../../catalog/clients.js";
import { timeAt, type Chain, type ChainView } from "../../chains/chain.js";
import { onChain } from "../../chains/evm/errors.js";
import { evmProvider } from "../../chains/evm/family.js";
import { readAt, readOf } from "../../chains/evm/token-reads.js";
import { currentTotal } from "../../ledger/backfill.js";
import { metersOf, shareOf, type Meter, type Share } from "../../ledger/meters.js";
import { readTotal } from "../../ledger/queries.js";
import { spendingTotal } from "../../ledger/spending.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { EvidenceField } from "../../policy/evaluator.js";
import { partsOf, type Policy } from "../../policy/policy.js";
import { onlyTokens } from "../../sources/effect/declared.js";
import type { ClientRow, WalletRow } from "../../store/schema.js";
import type { WalletTotalName } from "../../template/source-types.js";
import type { Address } from "../../values/address.js";
import { assetOfRule } from "./rules/asset-rules.js";
import { defaultBudgetOf, limitsOf } from "./rules/limits.js";
import { findRuleSet, termsInForce } from "./rules/rule-sets.js";
import { enabledOf, isEnabled } from "./rules/rules.js";

interface Cap extends Pick<LimitStanding, "ruleId" | "name" | "token"> {
  readonly limit: Amount;
  /** The total that counts toward it. A cap on one transaction has none. */
  readonly total?: WalletTotalName;
}

/** The fields by which the templates of the first release read those totals, for the coin and for a token. */
const FIRST_RELEASE_FIELDS: Partial<Record<WalletTotalName, readonly [string, string]>> = {
  spent_day: ["value_day", "amount_day"],
  spent_week: ["value_week", "amount_week"],
  requests_hour: ["count_hour", "count_hour"],
  requests_day: ["count_day", "count_day"],
};

function capsOf(rule: WalletRule, chainId: bigint): Cap[] {
  const { id: ruleId, type, config } = rule;
  if ("chainId" in config && BigInt(config.chainId ?? chainId) !== chainId) return [];
  const token = "token" in config ? ((config.token?.toLowerCase() as Address | undefined) ?? null) : null;
  const cap = (name: Cap["name"], limit: Amount | undefined, total?: WalletTotalName): Cap[] =>
    limit === undefined ? [] : [{ ruleId, name, token, limit, total }];
  if (type === "spending-limit")
    return [
      ...cap("maxPerTx", config.maxPerTx),
      ...cap("maxPerDay", config.maxPerDay, "spent_day"),
      ...cap("maxPerWeek", config.maxPerWeek, "spent_week"),
    ];
  if (type === "fee-limit")
    return [...cap("maxPerTx", config.maxPerTx), ...cap("maxPerDay", config.maxPerDay, "fees_day")];
  return type === "rate-limit"
    ? [
        ...cap("maxTxPerHour", config.maxTxPerHour, "requests_hour"),
        ...cap("maxTxPerDay", config.maxTxPerDay, "requests_day"),
      ]
    : [];
}

/** How much of a cap is used, counted as a request would count it. */
function usedOf(
  storage: StoreAndCatalog,
  client: ClientRow,
  policy: Policy,
  { total, token }: Cap,
  time: number,
): Promise<bigint> {
  if (total === undefined) return Promise.resolve(0n);
  // A contract wallet may still be bound to such a template, which keeps totals of its own.
  const field = FIRST_RELEASE_FIELDS[total]?.[token === null ? 0 : 1] ?? "";
  const meter = metersOf(partsOf(policy)[0] as Policy).find(({ names }: Meter): boolean => names.includes(field));
  if (meter === undefined)
    return readTotal(storage.store.db, client.id, spendingTotal(client.id, total, token ?? undefined).totalId, time);
  // Only the share's total is wanted, and that depends on the asset alone.
  const valueOf = ({ name }: EvidenceField): unknown => (name === "asset" ? token : 0);
  const { totalId } = shareOf(storage.store.keyring, client.id, meter, valueOf) as Share;
  return currentTotal(storage, client, policy, { meter, totalId }, time);
}

function standingOf({ ruleId, name, token, limit }: Cap, used: bigint): LimitStanding {
  const most = BigInt(limit);
  return {
    ruleId,
    name,
    token,
    limit: String(most),
    used: String(used),
    remaining: String(used > most ? 0n : most - used),
  };
}

/** Gives the wallet's balance in the chain's own coin, in wei. */
export function coinBalance({ node }: ChainView, { address }: WalletRow): Promise<string> {
  return onChain("read the balance", async (): Promise<string> => String(await evmProvider(node).getBalance(address)));
}

async function holding(
  { node, head }: ChainView,
  token: Address,
  owner: Address,
): Promise<WalletBalance["tokens"][number]> {
  const answer = await readAt(evmProvider(node), readOf(token, "balanceOf", owner), head.number);
  return { token, balance: answer === undefined ? null : String(answer[0]) };
}

/** Gives a wallet's balances and limits. A contract wallet's limits are those of the rules that it is bound to on chain. */
export async function balanceOf(services: Pipeline, wallet: WalletRow, chain: Chain): Promise<WalletBalance> {
  const [{ store, catalog, bindings }, { address, tenant_id }, view] = [services, wallet, await chain.look()];
  const terms = await termsInForce(bindings, wallet, chain, view);
  const rules = ((terms && (await findRuleSet(store, wallet, terms)))?.rules ?? []).filter(isEnabled);
  // A vault wallet becomes a client of a chain with its first request there.
  const client = await findClient(store.db, tenant_id, chain.chainId, address);
  const standings = async (caps: readonly Cap[]): Promise<LimitStanding[]> => {
    const policy = terms && caps.length > 0 ? await catalog.policy(store, tenant_id, terms.templateId) : undefined;
    const all: LimitStanding[] = [];
    for (const cap of caps)
      all.push(
        standingOf(
          cap,
          client === undefined || policy === undefined ? 0n : await usedOf(services, client, policy, cap, timeAt(view)),
        ),
      );
    return all;
  };
  const capsOfType = (type: RuleType): Cap[] =>
    enabledOf(rules, type).flatMap((rule: WalletRule): Cap[] => capsOf(rule, chain.chainId));
  const budget = defaultBudgetOf(await limitsOf(services, wallet, terms, chain.chainId), chain);
  const fees =
    budget === undefined
      ? capsOfType("fee-limit")
      : [{ ruleId: "wallet", name: "maxPerDay", token: null, limit: budget, total: "fees_day" } as const];
  const named = new Set(
    [...enabledOf(rules, "spending-limit"), ...enabledOf(rules, "auto-approve-threshold")].map(assetOfRule),
  );
  return {
    walletId: wallet.id,
    address,
    chainId: String(chain.chainId),
    balance: await coinBalance(view, wallet),
    tokens: await Promise.all(
      onlyTokens([...named]).map((token: Address): ReturnType<typeof holding> => holding(view, token, address)),
    ),
    limits: await standings([...capsOfType("spending-limit"), ...capsOfType("rate-limit")]),
    fees: wallet.chain_id === null ? await standings(fees) : [],
  };
}
