// Lowers the rules that say with whom a wallet may deal, how often and when, and what it may sign.
import { encodeRuleFault, exceeds } from "../../../api/rule-faults.js";
import type { WalletRule } from "../../../api/wallets.js";
import { typedDataName } from "../../../sources/movement/messages.js";
import { ZERO_ADDRESS } from "../../../values/address.js";
import type { Draft } from "./draft.js";
import { enabledOf } from "./rules.js";

export function lowerAddressList(draft: Draft, rule: WalletRule<"approved-addresses">): void {
  const list = draft.term(rule, "addresses", "set<address>", rule.config.addresses);
  // The later constraints hold where the first is false, so that one cause is given once.
  if (rule.config.mode === "blacklist") {
    const isNamed = [`evidence.to in ${list}`, `evidence.recipient in ${list}`];
    draft.demand(rule.id, "its target, recipient or spender is on the blacklist", [`not (${isNamed.join(" or ")})`]);
    const touches = draft.field(rule, "touches", `bool from effect.touches(${list})`);
    draft.demand(rule.id, "a token that it moves, or someone who gains by it, is on the blacklist", [
      ...isNamed,
      `not ${touches}`,
    ]);
    return;
  }
  const isSignature = 'evidence.kind in {"text", "bytes", "typed-data"}';
  const areListed = `evidence.to in ${list} and evidence.recipient in ${list}`;
  draft.demand(rule.id, "its target, recipient or spender is not on the whitelist", [isSignature, areListed]);
  draft.demand(rule.id, "its token is not on the whitelist", [
    `not (${areListed})`,
    `evidence.asset == ${ZERO_ADDRESS}`,
    `evidence.asset in ${list}`,
  ]);
  draft.demand(rule.id, "it has the wallet pay or allow an address that is not on the whitelist", [
    `not (${areListed})`,
    `evidence.payees subset of ${list}`,
  ]);
}

export function lowerRateLimit(draft: Draft, rule: WalletRule<"rate-limit">): void {
  for (const [key, span] of [
    ["maxTxPerHour", "hour"],
    ["maxTxPerDay", "day"],
  ] as const) {
    const most = rule.config[key];
    if (most === undefined) continue;
    draft.demand(rule.id, encodeRuleFault({ problem: exceeds(key), bound: String(most) }), [
      `evidence.count_${span} < ${draft.term(rule, `per_${span}`, "uint", most)}`,
    ]);
  }
}

export function lowerTimeWindow(draft: Draft, rule: WalletRule<"time-window">): void {
  const { allowedHours = [], allowedDays = [] } = rule.config;
  const hours = allowedHours.flatMap(({ start, end }: { start: number; end: number }): number[] =>
    Array.from(
      { length: end > start ? end - start : end + 24 - start },
      (_: unknown, step: number): number => (start + step) % 24,
    ),
  );
  if (hours.length > 0)
    draft.demand(rule.id, "it is outside the allowed hours", [
      `evidence.hour in ${draft.term(rule, "hours", "set<int>", hours)}`,
    ]);
  if (allowedDays.length > 0)
    draft.demand(rule.id, "it is not an allowed day", [
      `evidence.weekday in ${draft.term(rule, "days", "set<int>", allowedDays)}`,
    ]);
}

/** Whatever the rules are, a person approves a signature that cannot be read, unless a `signing` rule lists its type. */
export function lowerSigning(draft: Draft): void {
  const listed: string[] = [];
  for (const rule of enabledOf(draft.rules, "signing")) {
    const { typedData = [], signIn } = rule.config;
    const names = typedData.map(({ primaryType, verifyingContract }: (typeof typedData)[number]): string =>
      typedDataName(primaryType, verifyingContract),
    );
    listed.push(`evidence.typed_data in ${draft.term(rule, "typed_data", "set<string>", names)}`);
    if (signIn === undefined) continue;
    const domains = draft.term(
      rule,
      "domains",
      "set<string>",
      signIn.map((domain: string): string => domain.toLowerCase()),
    );
    draft.demand(rule.id, "it signs in to a domain that is not listed", [
      'evidence.sign_in == ""',
      `evidence.sign_in in ${domains}`,
    ]);
  }
  draft.review(undefined, "what this signature allows cannot be read from it", [
    'evidence.kind not in {"typed-data", "bytes"}',
    ...listed,
  ]);
}
