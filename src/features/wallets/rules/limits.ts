// What simulating, settling and sending need to know of a wallet's rules. It is read back from the intent that the rules
// were lowered to, since every member of a quorum has that intent, and only some may have the rules.
import type { AllowanceKey } from "../../../attestation/effects.js";
import type { StoreAndCatalog } from "../../../catalog/catalog.js";
import type { Chain } from "../../../chains/chain.js";
import { partsOf } from "../../../policy/policy.js";
import { distinct, onlyTokens } from "../../../sources/effect/declared.js";
import { intentOfPart, type PolicyTerms } from "../../../sources/provenance.js";
import type { WalletRow } from "../../../store/schema.js";
import { addressFault, ZERO_ADDRESS, type Address } from "../../../values/address.js";
import { greatest, least } from "../../../values/amounts.js";
import { isArray, spelledInteger, type Json, type JsonObject } from "../../../values/json.js";
import { TEMPLATE_NAME } from "./draft.js";
import { findRuleSet, type WalletTerms } from "./rule-sets.js";

export interface Caps {
  readonly perTx: bigint | undefined;
  readonly perDay: bigint | undefined;
  readonly perWeek: bigint | undefined;
}

export interface AssetLimit extends Caps {
  readonly asset: Address;
  readonly trusted: readonly Address[];
}

/** The limits that apply on one chain. */
export interface WalletLimits {
  readonly spending: readonly AssetLimit[];
  readonly fees: readonly Caps[];
  /** The tokens that have a limit or a threshold. */
  readonly tokens: readonly Address[];
  readonly isEnforced: boolean;
}

export const NO_LIMITS: WalletLimits = { spending: [], fees: [], tokens: [], isEnforced: false };

/** One rule's fields of the intent, without the prefix that names the rule. */
type RuleFields = Partial<Record<string, Json>>;

function fieldsByRule(intent: JsonObject): RuleFields[] {
  const rules = new Map<string, RuleFields>();
  for (const [key, value] of Object.entries(intent)) {
    const [, rule, name = ""] = /^(r\d+)_(.+)$/.exec(key) ?? [];
    if (rule !== undefined) rules.set(rule, { ...rules.get(rule), [name]: value });
  }
  return [...rules.values()];
}

function capsIn({ per_tx, per_day, per_week }: RuleFields): Caps {
  return { perTx: spelledInteger(per_tx), perDay: spelledInteger(per_day), perWeek: spelledInteger(per_week) };
}

/** A policy that was not lowered from rules has no limits. */
export function limitsIn(terms: PolicyTerms, chainId: bigint): WalletLimits {
  const intent = partsOf(terms.policy)[0]?.name === TEMPLATE_NAME ? intentOfPart(terms, 0) : undefined;
  const rules = fieldsByRule(intent ?? {}).filter(
    ({ chain }: RuleFields): boolean => (spelledInteger(chain) ?? chainId) === chainId,
  );
  const ofAssets = rules.filter(
    ({ token }: RuleFields): boolean => typeof token === "string" && addressFault(token) === undefined,
  );
  const limitOf = (rule: RuleFields): AssetLimit => ({
    ...capsIn(rule),
    asset: rule.token as Address,
    trusted: isArray(rule.trusted) ? (rule.trusted as Address[]) : [],
  });
  return {
    spending: ofAssets.filter(({ threshold }: RuleFields): boolean => threshold === undefined).map(limitOf),
    fees: rules.filter(({ fees }: RuleFields): boolean => fees === true).map(capsIn),
    tokens: onlyTokens(distinct(ofAssets.map(({ token }: RuleFields): Address => token as Address))),
    isEnforced: rules.some(({ enforce }: RuleFields): boolean => enforce === true),
  };
}

/** The limits under which a wallet's requests are judged now. A contract wallet's are those that it is bound to. */
export async function limitsOf(
  { store, catalog }: StoreAndCatalog,
  wallet: WalletRow,
  terms: WalletTerms | undefined,
  chainId: bigint,
): Promise<WalletLimits> {
  if (terms?.intentHash === undefined || (await findRuleSet(store, wallet, terms)) === undefined) return NO_LIMITS;
  const policy = await catalog.policy(store, wallet.tenant_id, terms.templateId);
  const intent = await catalog.intent(store, wallet.tenant_id, policy, terms.intentHash);
  return limitsIn({ policy, intent: intent.valid?.canonical }, chainId);
}

export function isTrusted({ spending }: WalletLimits, { asset, spender }: AllowanceKey): boolean {
  return spending.some((limit: AssetLimit): boolean => limit.asset === asset && limit.trusted.includes(spender));
}

export function hasCap({ perTx, perDay, perWeek }: Caps): boolean {
  return (perTx ?? perDay ?? perWeek) !== undefined;
}

/** Gives the lowest of some caps, or undefined if there is none. */
export function tightest(all: readonly Caps[], name: keyof Caps): bigint | undefined {
  const [first, ...others] = all.flatMap((caps: Caps): bigint | [] => caps[name] ?? []);
  return first === undefined ? undefined : least(first, ...others);
}

/** The budget for a day's fees of a wallet that has a spending limit and no fee limit. Any other wallet has none. */
export function defaultBudgetOf({ spending, fees }: WalletLimits, chain: Chain): bigint | undefined {
  if (fees.length > 0 || spending.length === 0) return undefined;
  const ofCoin = spending.filter(({ asset }: AssetLimit): boolean => asset === ZERO_ADDRESS);
  return greatest(chain.sending.feeBudget, tightest(ofCoin, "perDay") ?? 0n);
}
