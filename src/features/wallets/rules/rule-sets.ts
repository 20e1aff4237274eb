// Stores rules under the template and the intent that they were lowered to, since a contract wallet may still be bound
// to older rules.
import type { OnConflictBuilder } from "kysely";
import { joinRuleFaults } from "../../../api/rule-faults.js";
import type { RuleResult, WalletRule } from "../../../api/wallets.js";
import type { Binding } from "../../../attestation/binding.js";
import type { Chain, ChainView } from "../../../chains/chain.js";
import type { Bindings } from "../../../pipeline/bindings.js";
import { constraintReasons, type Decision } from "../../../policy/decision.js";
import type { TemplateId } from "../../../policy/template-id.js";
import type { Tables, WalletRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import type { Hash } from "../../../values/hex.js";
import { canonicalJson, type Json } from "../../../values/json.js";
import { parseJson } from "../../../values/json-parser.js";
import type { Check } from "./draft.js";
import { isEnabled } from "./rules.js";

export interface RuleSet {
  readonly rules: readonly WalletRule[];
  readonly checks: readonly Check[];
}

export interface RuleTerms {
  readonly templateId: TemplateId;
  readonly intentHash: Hash;
}

/** The terms of a binding. Its intent is undefined if mandates choose that. */
export type WalletTerms = Pick<Binding, "templateId" | "intentHash">;

type Owner = Pick<WalletRow, "tenant_id" | "id">;

export function termsOf({ template_id, intent_hash }: Pick<WalletRow, "template_id" | "intent_hash">): RuleTerms {
  return { templateId: template_id, intentHash: intent_hash };
}

/** The terms that apply to a wallet now. The chain holds a contract wallet's, and it may have none. */
export async function termsInForce(
  bindings: Bindings,
  wallet: WalletRow,
  chain: Chain,
  view: ChainView,
): Promise<WalletTerms | undefined> {
  return wallet.chain_id === null ? termsOf(wallet) : (await bindings.read(chain, view, wallet.address))?.binding;
}

export function isSameTerms(a: RuleTerms, b: WalletTerms | undefined): boolean {
  return a.templateId === b?.templateId && a.intentHash === b.intentHash;
}

function contextOf({ tenant_id, id }: Owner, { templateId, intentHash }: RuleTerms): string {
  return `rules ${templateId} ${intentHash} of ${id} in ${tenant_id}`;
}

export async function saveRuleSet(
  { db, keyring }: Store,
  wallet: Owner,
  terms: RuleTerms,
  set: RuleSet,
): Promise<void> {
  const sealed = keyring.seal(contextOf(wallet, terms), canonicalJson(set as unknown as Json));
  await db
    .insertInto("wallet_rules")
    .values({
      tenant_id: wallet.tenant_id,
      wallet_id: wallet.id,
      template_id: terms.templateId,
      intent_hash: terms.intentHash,
      sealed,
    })
    .onConflict((conflict: OnConflictBuilder<Tables, "wallet_rules">): ReturnType<typeof conflict.doUpdateSet> =>
      conflict.columns(["tenant_id", "wallet_id", "template_id", "intent_hash"]).doUpdateSet({ sealed }),
    )
    .execute();
}

/** Gives undefined if these terms did not come from this wallet's rules. */
export async function findRuleSet(
  { db, keyring }: Store,
  wallet: Owner,
  { templateId, intentHash }: WalletTerms,
): Promise<RuleSet | undefined> {
  if (intentHash === undefined) return undefined;
  const row = await db
    .selectFrom("wallet_rules")
    .select("sealed")
    .where("tenant_id", "=", wallet.tenant_id)
    .where("wallet_id", "=", wallet.id)
    .where("template_id", "=", templateId)
    .where("intent_hash", "=", intentHash)
    .executeTakeFirst();
  return row && (parseJson(keyring.open(contextOf(wallet, { templateId, intentHash }), row.sealed)) as RuleSet);
}

/** Gives a decision's result for each rule. A check that no rule asked for is listed only if it did not pass. */
export function resultsOf({ rules, checks }: RuleSet, decision: Decision): RuleResult[] {
  const faults = new Map<string | undefined, string[]>([[undefined, [...decision.inputErrors]]]);
  for (const [index, result] of decision.constraints.entries()) {
    if (result.status === "pass" || result.status === "skipped") continue;
    const { ruleId, fault } = checks[index] ?? {};
    faults.set(ruleId, [...(faults.get(ruleId) ?? []), fault ?? constraintReasons(result).join("; ")]);
  }
  const resultOf = (ruleId: string, type: RuleResult["type"], found: readonly string[] = []): RuleResult =>
    found.length === 0
      ? { ruleId, type, passed: true }
      : { ruleId, type, passed: false, reason: joinRuleFaults(found) };
  const general = resultOf("wallet", "built-in", faults.get(undefined));
  const judged = decision.constraints.length === 0 ? [] : rules.filter(isEnabled);
  return [
    ...judged.map(({ id, type }: WalletRule): RuleResult => resultOf(id, type, faults.get(id))),
    ...(general.passed ? [] : [general]),
  ];
}
