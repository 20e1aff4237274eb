// Lowers the limits on a vault wallet's fees. They are the only constraints that a revocation has to pass.
import { encodeRuleFault, feeExceeds } from "../../../api/rule-faults.js";
import type { Amount, WalletRule } from "../../../api/wallets.js";
import { allOfConditions, type Draft } from "./draft.js";
import { enabledOf } from "./rules.js";

type FeeLimit = WalletRule<"fee-limit">;

const WITH_TODAY = "evidence.fees_day + evidence.fee";

function feeLimit(draft: Draft, rule: FeeLimit): void {
  const exempt = [...draft.chain(rule, "!="), "evidence.fee == 0"];
  draft.term(rule, "fees", "bool", true);
  for (const [key, name, amount] of [
    ["maxPerTx", "per_tx", "evidence.fee"],
    ["maxPerDay", "per_day", WITH_TODAY],
  ] as const) {
    const cap = rule.config[key];
    if (cap === undefined) continue;
    const fault = encodeRuleFault({ problem: feeExceeds(key), bound: String(cap) });
    draft.add({ ruleId: rule.id, fault, isOfFee: true }, "", [
      ...exempt,
      `${amount} <= ${draft.term(rule, name, "uint", cap)}`,
    ]);
  }
}

/** Gives the condition that the day's fees are within the wallet's daily cap on the coin, if it has such a cap. */
function withinCoinCap(draft: Draft, limits: readonly WalletRule<"spending-limit">[]): string[] {
  const capped = limits.filter(
    ({ config }: (typeof limits)[number]): boolean => config.token === undefined && config.maxPerDay !== undefined,
  );
  if (capped.length === 0) return [];
  const applies = capped.map((rule: WalletRule): string => allOfConditions(draft.chain(rule, "==")));
  const holds = capped.map((rule: (typeof limits)[number]): string[] => [
    ...draft.chain(rule, "!="),
    `${WITH_TODAY} <= ${draft.term(rule, "per_day", "uint", rule.config.maxPerDay as Amount)}`,
  ]);
  return [allOfConditions([applies, ...holds].map((any: string[]): string => `(${any.join(" or ")})`))];
}

export function lowerFeeLimits(draft: Draft): void {
  const [rules, limits] = [enabledOf(draft.rules, "fee-limit"), enabledOf(draft.rules, "spending-limit")];
  for (const rule of rules) feeLimit(draft, rule);
  // A revocation passes every other rule, so it has a budget even in a wallet that has no spending limit.
  draft.add(
    { ruleId: undefined, fault: "its fee would pass the default budget for a day", isOfFee: true },
    "review: ",
    [
      ...(limits.length === 0 ? ["not evidence.revokes"] : []),
      ...rules.map((rule: FeeLimit): string => allOfConditions(draft.chain(rule, "=="))),
      "evidence.fee == 0",
      `${WITH_TODAY} <= evidence.fee_budget`,
      ...withinCoinCap(draft, limits),
    ],
  );
}
