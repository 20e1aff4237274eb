// Lowers the rules that are about amounts: spending limits and thresholds. They judge a request's effects as a whole.
// `limits.ts` reads the names that these give to the intent's fields.
import { encodeRuleFault, exceeds } from "../../../api/rule-faults.js";
import type { WalletRule } from "../../../api/wallets.js";
import { PERMIT2, ZERO_ADDRESS, type Address } from "../../../values/address.js";
import { allOfConditions, type Draft } from "./draft.js";
import { enabledOf } from "./rules.js";

type Limit = WalletRule<"spending-limit">;
type Threshold = WalletRule<"auto-approve-threshold">;
export type AssetRule = Limit | Threshold;

const IS_TOKEN_MOVEMENT = 'evidence.kind in {"transfer", "approval"}';

export function assetOfRule({ config }: AssetRule): Address {
  return (config.token?.toLowerCase() as Address | undefined) ?? ZERO_ADDRESS;
}

function chainOfRule(rule: AssetRule): string | undefined {
  return rule.type === "spending-limit" ? rule.config.chainId?.toString() : undefined;
}

/** Declares a field that is about the rule's asset, such as `effect.moved`. */
function ofAsset(draft: Draft, rule: AssetRule, type: string, source: string): string {
  const asset = draft.term(rule, "token", "address", assetOfRule(rule));
  return draft.field(rule, source.split(".")[1] as string, `${type} from ${source}(${asset})`);
}

/** Sends to a person what could move the rule's token by an amount that is not known. */
function unknownAmounts(draft: Draft, rule: AssetRule): void {
  if (rule.config.token === undefined) return;
  const [elsewhere, token] = [draft.chain(rule, "!="), draft.term(rule, "token", "address", assetOfRule(rule))];
  // `transferAndCall` and `multicall` move a token by an amount that only a simulation shows.
  draft.review(rule.id, "it calls the token in a way whose amount is not known", [
    ...elsewhere,
    "evidence.simulated",
    `evidence.to != ${token}`,
    'evidence.kind in {"native", "typed-data"}',
    `${IS_TOKEN_MOVEMENT} and evidence.asset == ${token}`,
  ]);
  draft.review(rule.id, "the token does not answer balanceOf, so what leaves cannot be measured", [
    ...elsewhere,
    `not ${ofAsset(draft, rule, "bool", "effect.unmeasured")}`,
  ]);
}

function caps(draft: Draft, rule: Limit): void {
  const { maxPerTx, maxPerDay, maxPerWeek, trustedSpenders } = rule.config;
  const [moved, counted] = [
    ofAsset(draft, rule, "uint", "effect.moved"),
    ofAsset(draft, rule, "uint", "effect.counted"),
  ];
  // A cap that was lowered below what is already spent must not stop a call that moves none of its asset.
  const exempt = [...draft.chain(rule, "!="), `${moved} == 0`];
  const withTotal = (window: string): string =>
    `${ofAsset(draft, rule, "uint", `wallet.spent_${window}`)} + ${counted}`;
  const all = [
    ["maxPerTx", "per_tx", maxPerTx, moved],
    ["maxPerDay", "per_day", maxPerDay, withTotal("day")],
    ["maxPerWeek", "per_week", maxPerWeek, withTotal("week")],
  ] as const;
  for (const [key, name, cap, amount] of all) {
    if (cap === undefined) continue;
    draft.demand(rule.id, encodeRuleFault({ problem: exceeds(key), bound: String(cap) }), [
      ...exempt,
      `${amount} <= ${draft.term(rule, name, "uint", cap)}`,
    ]);
  }
  if (trustedSpenders !== undefined) draft.term(rule, "trusted", "set<address>", trustedSpenders);
  unknownAmounts(draft, rule);
}

/** Demands a bound for each limited asset, on the chains where some limit asks for that. */
function bounds(draft: Draft, limits: readonly Limit[]): void {
  const enforcing = limits.filter(({ config }: Limit): boolean => config.enforceOnChain === true);
  if (enforcing.length === 0) return;
  for (const rule of enforcing) draft.term(rule, "enforce", "bool", true);
  const elsewhere = enforcing.map((rule: Limit): string => draft.chain(rule, "!=")[0] ?? "false");
  const unenforced = elsewhere.includes("false") ? [] : [allOfConditions(elsewhere)];
  for (const rule of limits)
    draft.demand(rule.id, "it carries no bound on this asset, so ask by the wallet's own route", [
      ...unenforced,
      ...draft.chain(rule, "!="),
      ofAsset(draft, rule, "bool", "effect.bounded"),
    ]);
}

/** Sends to a person whatever none of these rules measures. `noun` is what the reasons call such a rule. */
function uncovered(draft: Draft, rules: readonly AssetRule[], noun: string): void {
  const { id } = rules[0] as AssetRule;
  const onItsChain = (rule: AssetRule): string => allOfConditions(draft.chain(rule, "=="));
  const ofCoin = rules.filter(({ config }: AssetRule): boolean => config.token === undefined);
  draft.review(id, `no ${noun} covers the chain's own coin`, ["evidence.value == 0", ...ofCoin.map(onItsChain)]);

  // The first rule stands for the tokens that are covered on every chain, and each rule that names a chain for that chain's.
  const tokensOn = (chain: string | undefined): Address[] =>
    rules.filter((rule: AssetRule): boolean => [undefined, chain].includes(chainOfRule(rule))).map(assetOfRule);
  const covering = (rule: AssetRule): string[] =>
    draft
      .chain(rule, "==")
      .map(
        (here: string): string =>
          `${here} and evidence.tokens subset of ${draft.term(rule, "covered_here", "set<address>", tokensOn(chainOfRule(rule)))}`,
      );
  const everywhere = draft.term(rules[0] as AssetRule, "covered", "set<address>", tokensOn(undefined));
  draft.review(id, `no ${noun} covers this token`, [
    `evidence.tokens subset of ${everywhere}`,
    ...rules.flatMap(covering),
  ]);

  const none = draft.term(rules[0] as AssetRule, "covered_nfts", "set<address>", []);
  draft.review(id, `no ${noun} can cover an NFT, or an approval of all`, [
    `evidence.kind not in {"approval-for-all", "nft-transfer"} and evidence.nfts subset of ${none}`,
  ]);
  draft.review(id, "the node does not simulate, and the call could draw on an allowance that was not counted", [
    "not evidence.may_draw",
  ]);
}

export function lowerSpendingLimits(draft: Draft): void {
  const limits = enabledOf(draft.rules, "spending-limit");
  const [first] = limits;
  if (first === undefined) return;
  for (const rule of limits) caps(draft, rule);
  bounds(draft, limits);
  const named = limits.map((rule: Limit): string => allOfConditions(draft.chain(rule, "==")));
  draft.demand(first.id, "no spending limit names this chain", ['evidence.kind in {"text", "bytes"}', ...named]);
  uncovered(draft, limits, "spending limit");

  // A whitelist refuses every other address itself.
  const lists = enabledOf(draft.rules, "approved-addresses");
  if (lists.some(({ config }: WalletRule<"approved-addresses">): boolean => config.mode === "whitelist")) return;
  draft.review(first.id, "it has unknown calldata, for an address that is not whitelisted", [
    'evidence.kind != "call"',
  ]);
  draft.review(first.id, "it looks like Permit2's, and is for another contract that is not whitelisted", [
    `not ${IS_TOKEN_MOVEMENT}`,
    "evidence.to == evidence.asset",
    `evidence.to == ${PERMIT2}`,
  ]);
}

export function lowerThresholds(draft: Draft): void {
  const thresholds = enabledOf(draft.rules, "auto-approve-threshold");
  for (const rule of thresholds) {
    const { threshold } = rule.config;
    const within = `${ofAsset(draft, rule, "uint", "effect.moved")} <= ${draft.term(rule, "threshold", "uint", threshold)}`;
    draft.review(rule.id, encodeRuleFault({ problem: "it is above the threshold", bound: String(threshold) }), [
      within,
    ]);
    unknownAmounts(draft, rule);
  }
  // Under a spending limit, an asset that has no limit goes to a person already.
  if (thresholds.length > 0 && enabledOf(draft.rules, "spending-limit").length === 0)
    uncovered(draft, thresholds, "threshold");
}
