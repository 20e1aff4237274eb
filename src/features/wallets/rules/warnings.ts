// Says what a set of rules leaves unbounded. Such rules are valid, and may be what their owner wants.
import type { WalletInfo, WalletRule } from "../../../api/wallets.js";
import { checksummed } from "../../../values/address.js";
import { assetOfRule, type AssetRule } from "./asset-rules.js";
import { enabledOf, isEnabled, ruleName } from "./rules.js";

type Limit = WalletRule<"spending-limit">;

function nameOfAsset(rule: AssetRule): string {
  return rule.config.token === undefined ? "the chain's own coin" : `the token ${checksummed(assetOfRule(rule))}`;
}

function hasWindow({ config }: Limit): boolean {
  return (config.maxPerDay ?? config.maxPerWeek) !== undefined;
}

function aboutAmounts(rules: readonly WalletRule[]): string[] {
  const [limits, thresholds] = [enabledOf(rules, "spending-limit"), enabledOf(rules, "auto-approve-threshold")];
  if (limits.length + thresholds.length === 0) return ["no spending limit caps what leaves the wallet"];
  const isCapped = (rule: AssetRule): boolean =>
    limits.some(
      (other: Limit): boolean =>
        assetOfRule(other) === assetOfRule(rule) &&
        hasWindow(other) &&
        (other.config.chainId === undefined ||
          other === rule ||
          rule.type !== "spending-limit" ||
          String(other.config.chainId) === String(rule.config.chainId)),
    );
  const warningOf = (rule: AssetRule): string =>
    rule.type === "spending-limit" && rule.config.maxPerTx === undefined
      ? `${ruleName(rule.id)} has no cap, so it allows any amount of ${nameOfAsset(rule)}`
      : `${ruleName(rule.id)} judges each transaction alone, and no maxPerDay or maxPerWeek caps the total of ${nameOfAsset(rule)}`;
  // Under a spending limit, an asset that has only a threshold goes to a person at any amount.
  return [...(limits.length > 0 ? limits : thresholds)]
    .filter((rule: AssetRule): boolean => !isCapped(rule))
    .map(warningOf);
}

function aboutContracts(rules: readonly WalletRule[]): string[] {
  const limits = enabledOf(rules, "spending-limit");
  const hasWhitelist = enabledOf(rules, "approved-addresses").some(
    ({ config }: WalletRule<"approved-addresses">): boolean => config.mode === "whitelist",
  );
  const isEnforced = ({ config }: Limit): boolean =>
    limits.some(
      (other: Limit): boolean =>
        other.config.enforceOnChain === true &&
        [undefined, config.chainId?.toString()].includes(other.config.chainId?.toString()),
    );
  const isExposed = (rule: Limit): boolean =>
    rule.config.token !== undefined &&
    !isEnforced(rule) &&
    (hasWhitelist || (rule.config.trustedSpenders?.length ?? 0) > 0);
  return limits
    .filter(isExposed)
    .map(
      (rule: Limit): string =>
        `${ruleName(rule.id)} is not enforced on chain, so a contract with an allowance that is not counted can take more than its simulation showed; set enforceOnChain`,
    );
}

function aboutFees(rules: readonly WalletRule[], kind: WalletInfo["kind"]): string[] {
  const fees = enabledOf(rules, "fee-limit");
  const say =
    (problem: string): ((rule: WalletRule) => string) =>
    ({ id }: WalletRule): string =>
      `${ruleName(id)} ${problem}`;
  if (kind === "contract") return fees.map(say("has no effect, since a contract wallet's agent pays the fees"));
  if (fees.length + enabledOf(rules, "spending-limit").length === 0)
    return ["no fee limit or spending limit caps what the wallet pays in fees"];
  const isDaily = ({ config }: WalletRule<"fee-limit">): boolean => config.maxPerDay !== undefined;
  return fees.some(isDaily)
    ? []
    : fees.map(say("takes the place of the default fee budget and has no maxPerDay, so nothing caps a day's fees"));
}

function aboutSignatures(rules: readonly WalletRule[]): string[] {
  return enabledOf(rules, "signing").flatMap(({ id, config }: WalletRule<"signing">): string | [] =>
    (config.typedData?.length ?? 0) === 0
      ? []
      : `${ruleName(id)} signs typed data with no person, and no cap counts what such a signature lets others take`,
  );
}

/** A wallet with no rules refuses everything, and so gets no warning. */
export function unboundedBy(rules: readonly WalletRule[], kind: WalletInfo["kind"]): string[] {
  return rules.some(isEnabled)
    ? [...aboutAmounts(rules), ...aboutContracts(rules), ...aboutFees(rules, kind), ...aboutSignatures(rules)]
    : [];
}
