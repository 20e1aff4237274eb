import type { RuleResult, WalletSimulation } from "./wallets.js";

/** Gives the reason of each rule that did not pass, after the rule's ID. */
export function reasonsOf({ results }: Pick<WalletSimulation, "results">): string[] {
  return results.flatMap(({ ruleId, reason }: RuleResult): string | [] =>
    reason === undefined ? [] : `${ruleId}: ${reason}`,
  );
}
