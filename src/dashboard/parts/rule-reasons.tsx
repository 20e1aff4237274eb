import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import type { ReactElement, ReactNode } from "react";
import type { LimitStanding, RuleResult, WalletRequest, WalletRule, WalletRules } from "../../sdk/index.js";
import { api } from "../api.js";
import { Amount, Quoted } from "./values.js";

export const LIMIT_WORDS: Readonly<Record<LimitStanding["name"], string>> = {
  maxPerTx: "Each transaction",
  maxPerDay: "In 24 hours",
  maxPerWeek: "In 7 days",
  maxTxPerHour: "Requests in an hour",
  maxTxPerDay: "Requests in 24 hours",
};

const LIMIT_PHRASES: Readonly<Record<string, string>> = {
  maxPerTx: "the limit for one transaction",
  maxPerDay: "the limit for 24 hours",
  maxPerWeek: "the limit for 7 days",
  maxTxPerHour: "the number of requests in an hour",
  maxTxPerDay: "the number of requests in 24 hours",
};

export function inWords(reason: string): string {
  return reason.replace(/(?<=^it would exceed )\w+/, (name: string): string => LIMIT_PHRASES[name] ?? name);
}

export function useRules(walletId: string): UseQueryResult<WalletRules> {
  return useQuery({ queryKey: ["rules", walletId], queryFn: (): Promise<WalletRules> => api.getRules(walletId) });
}

/** Each rule that did not pass. An amount is in whole units if the rule still has it, since only the rule names its asset. */
export function RuleReasons({ of: { walletId, results, call } }: { of: WalletRequest }): ReactNode {
  const rules = useRules(walletId).data?.rules ?? [];
  const itemOf = ({ ruleId, type, reason = "" }: RuleResult): ReactElement[] => {
    const config = rules.find(({ id }: WalletRule): boolean => id === ruleId)?.config ?? {};
    const isOfAsset = type === "spending-limit" || type === "auto-approve-threshold";
    return (type === "template" ? [reason] : reason.split("; ")).map((part: string): ReactElement => {
      const [, words = part, amount] = (isOfAsset && /^(.*), (\d+)$/.exec(part)) || [];
      const isKnown = amount !== undefined && Object.values(config).includes(amount);
      return (
        <li key={ruleId + part}>
          <strong>
            <Quoted of={ruleId} />
          </strong>
          : <Quoted of={inWords(isKnown ? words : part)} />
          {isKnown && (
            <>
              , <Amount of={amount} chainId={call.chainId} asset={(config as { token?: string }).token} />
            </>
          )}
          {amount !== undefined && !isKnown && " smallest units"}
        </li>
      );
    });
  };
  const unmet = results.filter(({ passed }: RuleResult): boolean => !passed);
  return unmet.length > 0 && <ul className="plain">{unmet.flatMap(itemOf)}</ul>;
}
