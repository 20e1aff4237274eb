// The shapes of the wallet routes' replies.
import {
  ALLOWANCE_KINDS,
  LIMIT_NAMES,
  REQUEST_STATUSES,
  type FrozenWallet,
  type LimitStanding,
  type RuleResult,
  type WalletAllowance,
  type WalletAllowances,
  type WalletBalance,
  type WalletInfo,
  type WalletPermit,
  type WalletRequest,
  type WalletRules,
  type WalletSettlement,
  type WalletSimulation,
} from "../../api/wallets.js";
import { readTime } from "../../attestation/statement.js";
import { AMOUNTS, BATCH, DECIDED_CALL, decimal, EFFECTS, MOVEMENT, WARNED } from "../../http/replies.js";
import { named } from "../../http/route.js";
import { OUTCOMES } from "../../policy/decision.js";
import {
  listOf,
  nullable,
  oneOf,
  optional,
  readAddress,
  readBoolean,
  readHash,
  readHex,
  readString,
  record,
  smallUnsigned,
  type Readers,
} from "../../values/shape.js";
import { readRules, RULE_TYPES } from "./rules/rules.js";

const WALLET_FIELDS: Readers<WalletInfo> = {
  id: readString,
  name: readString,
  platformId: nullable(readString),
  kind: oneOf("vault", "contract"),
  address: readAddress,
  chainId: nullable(decimal),
  frozen: readBoolean,
  createdAt: readTime,
};

export const WALLET = named("Wallet", WALLET_FIELDS);
export const FROZEN_WALLET = named<FrozenWallet>("FrozenWallet", {
  ...WALLET_FIELDS,
  pauseTransaction: nullable(readHash),
  problem: nullable(readString),
});
export const WALLET_RULES = named<WalletRules>("WalletRules", {
  rules: readRules,
  templateId: readString,
  intentHash: readHash,
  pending: readBoolean,
  ...WARNED,
});

const STANDINGS = listOf(
  record<LimitStanding>({
    ruleId: readString,
    name: oneOf(...LIMIT_NAMES),
    token: nullable(readAddress),
    limit: decimal,
    used: decimal,
    remaining: decimal,
  }),
);

export const WALLET_ALLOWANCES = named<WalletAllowances>("WalletAllowances", {
  walletId: readString,
  chainId: decimal,
  allowances: listOf(
    named<WalletAllowance>("Allowance", {
      kind: oneOf(...ALLOWANCE_KINDS),
      asset: readAddress,
      spender: readAddress,
      permit2: nullable(readAddress),
      amount: nullable(decimal),
      counted: decimal,
      trusted: readBoolean,
    }),
  ),
  permits: listOf(
    named<WalletPermit>("Permit", {
      requestId: readString,
      asset: readAddress,
      amount: decimal,
      recipient: readAddress,
      deadline: nullable(readTime),
    }),
  ),
});

export const WALLET_BALANCE = named<WalletBalance>("WalletBalance", {
  walletId: readString,
  address: readAddress,
  chainId: decimal,
  balance: decimal,
  tokens: listOf(record<WalletBalance["tokens"][number]>({ token: readAddress, balance: nullable(decimal) })),
  limits: STANDINGS,
  fees: STANDINGS,
});

const JUDGED = {
  movement: MOVEMENT,
  results: listOf(
    named<RuleResult>("RuleResult", {
      ruleId: readString,
      type: oneOf(...RULE_TYPES, "built-in"),
      passed: readBoolean,
      reason: optional(readString),
    }),
  ),
};

export const WALLET_SIMULATION = named<WalletSimulation>("WalletSimulation", {
  decision: oneOf(...OUTCOMES),
  chainId: decimal,
  ...JUDGED,
  effects: EFFECTS,
  problem: nullable(readString),
});

export const WALLET_REQUEST = named<WalletRequest>("WalletRequest", {
  id: readString,
  walletId: readString,
  status: oneOf(...REQUEST_STATUSES),
  call: DECIDED_CALL,
  batch: nullable(BATCH),
  ...JUDGED,
  effects: nullable(EFFECTS),
  settlement: nullable(record<WalletSettlement>({ sent: AMOUNTS, fee: decimal })),
  overran: readBoolean,
  problem: nullable(readString),
  decisionId: nullable(readString),
  approvalId: nullable(readString),
  nonce: nullable(smallUnsigned(48)),
  transaction: nullable(readString),
  signedTransaction: nullable(readHex),
  signature: nullable(readHex),
  attestation: nullable(readHex),
  execution: nullable(record({ to: readAddress, data: readHex })),
  createdAt: readTime,
  signedAt: nullable(readTime),
});
