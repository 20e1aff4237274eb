// Lowers a wallet's rules and stores them, with the template and the intent that they become.
import type { WalletRule } from "../../../api/wallets.js";
import type { StoreAndCatalog } from "../../../catalog/catalog.js";
import { addIntent } from "../../../catalog/intents.js";
import { addTemplate } from "../../../catalog/templates.js";
import type { Policy } from "../../../policy/policy.js";
import type { TemplateId } from "../../../policy/template-id.js";
import type { WalletRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { walletInfo } from "../wallets.js";
import { lower, type Lowered } from "./lowering.js";
import { saveRuleSet, type RuleTerms } from "./rule-sets.js";
import { enabledOf } from "./rules.js";

/** Stores the template and the intent that the rules were lowered to, since receipts are made from them. */
export async function keepLowered(store: Store, tenantId: string, { policy, intent }: Lowered): Promise<RuleTerms> {
  await addTemplate(store.db, tenantId, policy);
  await addIntent(store, tenantId, intent);
  return { templateId: policy.id, intentHash: intent.hash };
}

export async function putRules(
  store: Store,
  wallet: Pick<WalletRow, "tenant_id" | "id">,
  rules: readonly WalletRule[],
  lowered: Lowered,
): Promise<Pick<WalletRow, "template_id" | "intent_hash">> {
  const terms = await keepLowered(store, wallet.tenant_id, lowered);
  await saveRuleSet(store, wallet, terms, { rules, checks: lowered.checks });
  return { template_id: terms.templateId, intent_hash: terms.intentHash };
}

/** Lowers a wallet's rules, with the policies of its `template` rules. */
export async function lowerFor(
  { store, catalog }: StoreAndCatalog,
  wallet: WalletRow,
  rules: readonly WalletRule[],
): Promise<Lowered> {
  const templates: Policy[] = [];
  for (const { config } of enabledOf(rules, "template"))
    templates.push(await catalog.policy(store, wallet.tenant_id, config.templateId as TemplateId));
  return lower(rules, templates, walletInfo(wallet).kind);
}

/** Makes these the wallet's rules. `store.db` holds the tenant's lock. */
export async function replaceRules(
  store: Store,
  wallet: WalletRow,
  rules: readonly WalletRule[],
  lowered: Lowered,
): Promise<WalletRow> {
  const terms = await putRules(store, wallet, rules, lowered);
  await store.db
    .updateTable("wallets")
    .set(terms)
    .where("tenant_id", "=", wallet.tenant_id)
    .where("id", "=", wallet.id)
    .execute();
  return { ...wallet, ...terms };
}
