import type { ReactElement, ReactNode } from "react";
import { decodeRuleFault, encodeRuleFault, exceeds, feeExceeds, splitRuleFaults } from "../../api/rule-faults.js";
import type { WalletAmount } from "../../api/wallets.js";
import type { LimitStanding, RuleResult, WalletRequest } from "../../sdk/index.js";
import { ZERO_ADDRESS } from "../../values/address.js";
import { Amount, Quoted } from "./values.js";

export const LIMIT_WORDS: Readonly<Record<LimitStanding["name"], string>> = {
  maxPerTx: "Each transaction",
  maxPerDay: "In 24 hours",
  maxPerWeek: "In 7 days",
  maxTxPerHour: "Requests in an hour",
  maxTxPerDay: "Requests in 24 hours",
};

const LIMIT_PHRASES: Readonly<Record<string, string>> = {
  [exceeds("maxPerTx")]: "it would exceed the limit for one transaction",
  [exceeds("maxPerDay")]: "it would exceed the limit for 24 hours",
  [exceeds("maxPerWeek")]: "it would exceed the limit for 7 days",
  [feeExceeds("maxPerTx")]: "its fee would exceed the limit for one transaction",
  [feeExceeds("maxPerDay")]: "its fee would exceed the limit for 24 hours",
  [exceeds("maxTxPerHour")]: "it would exceed the number of requests in an hour",
  [exceeds("maxTxPerDay")]: "it would exceed the number of requests in 24 hours",
};

export function inWords(problem: string): string {
  return Object.hasOwn(LIMIT_PHRASES, problem) ? (LIMIT_PHRASES[problem] as string) : problem;
}

/**
 * Each rule that did not pass. A rule fails only over an asset that the request moves, so the request gives the unit,
 * however the rule has been edited since. If it moves several assets, that is not known.
 */
export function RuleReasons({ of: { results, call, movement, effects, batch } }: { of: WalletRequest }): ReactNode {
  const moved =
    effects === null
      ? [movement, ...((call.value ?? "0") === "0" ? [] : [{ asset: ZERO_ADDRESS }])]
      : [
          ...effects.sent,
          ...effects.allowances,
          ...(batch?.bounds.filter(({ amount }: WalletAmount): boolean => amount !== "0") ?? []),
        ];
  const [only = movement.asset, ...others] = new Set(
    moved.map(({ asset }: Pick<WalletAmount, "asset">): string => asset),
  );
  const itemOf = ({ ruleId, type, reason = "" }: RuleResult): ReactElement[] => {
    const isOfFee = type === "fee-limit";
    const isOfAsset = isOfFee || type === "spending-limit" || type === "auto-approve-threshold";
    return (type === "template" ? [reason] : splitRuleFaults(reason)).map((part: string): ReactElement => {
      const { problem, bound } = type === "template" ? { problem: part, bound: undefined } : decodeRuleFault(part);
      const amount = isOfAsset ? bound : undefined;
      const isKnown = amount !== undefined && (isOfFee || others.length === 0);
      return (
        <li key={ruleId + part}>
          <strong>
            <Quoted of={ruleId} />
          </strong>
          : <Quoted of={encodeRuleFault({ problem: inWords(problem), bound: isKnown ? undefined : bound })} />
          {isKnown && (
            <>
              , <Amount of={amount} chainId={call.chainId} asset={isOfFee ? null : only} />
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
