// Reads and validates rules. Amounts become decimal text, and addresses stay as they were written.
import type { RuleConfigs, RuleType, WalletRule } from "../../../api/wallets.js";
import { readChainId } from "../../../attestation/call.js";
import { readTemplateId } from "../../../policy/template-id.js";
import { isPermitLike } from "../../../sources/movement/messages.js";
import { ZERO_ADDRESS } from "../../../values/address.js";
import { isObject, mismatch } from "../../../values/json.js";
import {
  between,
  described,
  label,
  listOf,
  oneOf,
  optional,
  readAddress,
  readBoolean,
  readObject,
  readString,
  record,
  refuse,
  unsigned,
  type Reader,
} from "../../../values/shape.js";
import { abridge, quote } from "../../../values/text.js";

const MOST_RULES = 100;

function readAmount(value: unknown, name: string): string {
  return String(unsigned(256)(value, name));
}

function readSpelledAddress(value: unknown, name: string): string {
  readAddress(value, name);
  return value as string;
}

function readToken(value: unknown, name: string): string {
  return readAddress(value, name) === ZERO_ADDRESS
    ? refuse(name, "leave it out for the chain's own coin")
    : (value as string);
}

function readChain(value: unknown, name: string): number | string {
  const id = readChainId(value, name);
  return typeof value === "number" ? value : String(id);
}

function readHours(value: unknown, name: string): { start: number; end: number } {
  const hours = record({ start: between(0, 23), end: between(0, 24) })(value, name);
  return hours.start === hours.end ? refuse(name, "it starts as it ends; all day is from 0 to 24") : hours;
}

function readTypeName(value: unknown, name: string): string {
  const text = readString(value, name);
  if (isPermitLike(text)) refuse(name, "a permit is counted or goes to a person, so it cannot be listed");
  return /^[\w$:]{1,200}$/.test(text) ? text : refuse(name, mismatch("the name of a type, such as Order", value));
}

function readDomain(value: unknown, name: string): string {
  const text = readString(value, name);
  return /^(?:[a-z0-9.-]{1,253}|\[[0-9a-f:]+\])(?::\d{1,5})?$/i.test(text)
    ? text
    : refuse(name, mismatch("a domain with no scheme or path, such as app.example.com", value));
}

function readTargets(value: unknown, name: string): string[] {
  const targets = listOf(readSpelledAddress)(value, name);
  return targets.length > 0
    ? targets
    : refuse(name, "with no address the rule would judge nothing; leave it out to judge every call");
}

type SpendingLimit = RuleConfigs["spending-limit"];

const readLimitFields = record<SpendingLimit>({
  maxPerTx: optional(readAmount),
  maxPerDay: optional(readAmount),
  maxPerWeek: optional(readAmount),
  token: optional(readToken),
  chainId: optional(readChain),
  enforceOnChain: optional(readBoolean),
  trustedSpenders: optional(listOf(readSpelledAddress)),
});

function readLimit(value: unknown, name: string): SpendingLimit {
  const limit = readLimitFields(value, name);
  if (limit.token === undefined && (limit.trustedSpenders?.length ?? 0) > 0)
    refuse(`${name}.trustedSpenders`, "the chain's own coin has no allowances; put this on a token's limit");
  return limit;
}

const count = optional(between(0, 1e9));

const CONFIGS: { readonly [Type in RuleType]: Reader<RuleConfigs[Type]> } = {
  "spending-limit": readLimit,
  "fee-limit": record<RuleConfigs["fee-limit"]>({
    maxPerTx: optional(readAmount),
    maxPerDay: optional(readAmount),
    chainId: optional(readChain),
  }),
  signing: record<RuleConfigs["signing"]>({
    typedData: optional(listOf(record({ verifyingContract: optional(readSpelledAddress), primaryType: readTypeName }))),
    signIn: optional(listOf(readDomain)),
  }),
  "approved-addresses": record<RuleConfigs["approved-addresses"]>({
    mode: oneOf("whitelist", "blacklist"),
    addresses: listOf(readSpelledAddress),
  }),
  "rate-limit": record<RuleConfigs["rate-limit"]>({ maxTxPerHour: count, maxTxPerDay: count }),
  "time-window": record<RuleConfigs["time-window"]>({
    allowedHours: optional(listOf(readHours)),
    allowedDays: optional(listOf(between(0, 6))),
  }),
  "auto-approve-threshold": record<RuleConfigs["auto-approve-threshold"]>({
    threshold: readAmount,
    token: optional(readToken),
  }),
  template: record<RuleConfigs["template"]>({
    templateId: readTemplateId,
    intent: optional(readObject),
    to: optional(readTargets),
  }),
};

export const RULE_TYPES = Object.keys(CONFIGS) as RuleType[];

const readFields = record({
  id: label(100),
  type: oneOf(...RULE_TYPES),
  enabled: optional(readBoolean),
  config: readObject,
});

export function ruleName(id: string): string {
  return `rule ${quote(abridge(id))}`;
}

function readRule(value: unknown, place: string): WalletRule {
  const name = isObject(value) && typeof value.id === "string" ? ruleName(value.id) : place;
  const { id, type, enabled = true, config } = readFields(value, name);
  return { id, type, enabled, config: CONFIGS[type](config, `${name}.config`) } as WalletRule;
}

const readList = listOf(described(readRule, { ...readFields.schema, title: "WalletRule" }));

export function readRules(value: unknown, given: string): WalletRule[] {
  const name = given === "" ? "rules" : given;
  const rules = readList(value, name);
  if (rules.length > MOST_RULES) refuse(name, `there are more than ${MOST_RULES}`);
  const ids = new Set<string>();
  for (const { id } of rules) {
    if (ids.has(id)) refuse(ruleName(id), "another rule has this ID");
    ids.add(id);
  }
  return rules;
}
readRules.schema = readList.schema ?? {};

export function isEnabled({ enabled }: WalletRule): boolean {
  return enabled !== false;
}

export function enabledOf<Type extends RuleType>(rules: readonly WalletRule[], type: Type): WalletRule<Type>[] {
  return rules.filter((rule: WalletRule): boolean => isEnabled(rule) && rule.type === type) as WalletRule<Type>[];
}
