// Lowers a wallet's rules to a template and an intent. The template depends only on which rules and keys there are, so
// wallets with similar rules share a template, and changing an amount changes only the intent.
import type { RuleType, WalletInfo, WalletRule } from "../../../api/wallets.js";
import { partKey } from "../../../policy/all-of.js";
import { validIntent, type ValidIntent } from "../../../policy/hashes.js";
import { targetsKey, type PartScope } from "../../../policy/part-scopes.js";
import { allOf, compile, evaluatorOf, type Policy } from "../../../policy/policy.js";
import { blaming } from "../../../values/shape.js";
import { lowerSpendingLimits, lowerThresholds } from "./asset-rules.js";
import { Draft, type Check } from "./draft.js";
import { lowerFeeLimits } from "./fee-rules.js";
import { lowerAddressList, lowerRateLimit, lowerSigning, lowerTimeWindow } from "./request-rules.js";
import { enabledOf, isEnabled, ruleName } from "./rules.js";

export interface Lowered {
  readonly policy: Policy;
  readonly intent: ValidIntent;
  /** There is one check for each constraint. */
  readonly checks: readonly Check[];
}

function draftOfRules(rules: readonly WalletRule[], kind: WalletInfo["kind"]): Draft {
  const draft = new Draft(rules.filter(isEnabled));
  if (draft.rules.length === 0) draft.demand(undefined, "the wallet has no rules that are enabled", ["false"]);
  const each = <Type extends RuleType>(type: Type, lowerOne: (draft: Draft, rule: WalletRule<Type>) => void): void => {
    for (const rule of enabledOf(rules, type)) lowerOne(draft, rule);
  };
  // A type of rule that is missing here does not compile, since it would allow everything. The order goes into the template's ID.
  const lowerings: Readonly<Record<RuleType, () => void>> = {
    "spending-limit": (): void => lowerSpendingLimits(draft),
    "approved-addresses": (): void => each("approved-addresses", lowerAddressList),
    "rate-limit": (): void => each("rate-limit", lowerRateLimit),
    "time-window": (): void => each("time-window", lowerTimeWindow),
    "auto-approve-threshold": (): void => lowerThresholds(draft),
    // A contract wallet's agent pays the fees.
    "fee-limit": (): void => (kind === "vault" ? lowerFeeLimits(draft) : undefined),
    signing: (): void => lowerSigning(draft),
    // A template rule brings a policy of its own, which `lower` joins to this one.
    template: (): void => undefined,
  };
  for (const lowerAll of Object.values(lowerings)) lowerAll();
  return draft;
}

/** `templates` has the policy of each enabled `template` rule, in their order. */
export function lower(
  rules: readonly WalletRule[],
  templates: readonly Policy[],
  kind: WalletInfo["kind"] = "vault",
): Lowered {
  const draft = draftOfRules(rules, kind);
  const own = compile(draft.source);
  if (templates.length === 0) return { policy: own, intent: validIntent(own, draft.intent), checks: draft.checks };

  const intent: Record<string, unknown> = { [partKey(0)]: draft.intent };
  const checks = [...draft.checks];
  const scopes: PartScope[] = ["always"];
  for (const [index, { id, config }] of enabledOf(rules, "template").entries()) {
    const part = templates[index] as Policy;
    blaming(`${ruleName(id)}.config.templateId`, (): Policy => allOf([own, part]));
    intent[partKey(index + 1)] = blaming(`${ruleName(id)}.config.intent`, (): ValidIntent =>
      validIntent(part, config.intent ?? {}),
    ).canonical;
    scopes.push(config.to === undefined ? "rule" : "targeted");
    if (config.to !== undefined) intent[targetsKey(index + 1)] = config.to;
    checks.push(
      ...evaluatorOf(part)
        .constraints()
        .map((): Check => ({ ruleId: id, fault: undefined })),
    );
  }
  const policy = blaming("rules", (): Policy => allOf([own, ...templates], scopes));
  return { policy, intent: validIntent(policy, intent), checks };
}
