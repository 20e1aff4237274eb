import type { NewKey, Page } from "../../api/types.js";
import {
  ALLOWANCE_KINDS,
  type FrozenWallet,
  type WalletAllowances,
  type WalletBalance,
  type WalletInfo,
  type WalletRequest,
  type WalletRule,
} from "../../api/wallets.js";
import { readChainId } from "../../attestation/call.js";
import { exactJson } from "../../http/replies.js";
import {
  ADMINS,
  named,
  PAGE_FIELDS,
  pageReply,
  pagingOf,
  readById,
  readOnChain,
  REVIEWERS,
  route,
  USERS,
  type ById,
  type Context,
  type OnChain,
  type PageQuery,
} from "../../http/route.js";
import type { WalletRow } from "../../store/schema.js";
import type { Address } from "../../values/address.js";
import { mismatch } from "../../values/json.js";
import { label, nullable, oneOf, optional, readAddress, record, refuse } from "../../values/shape.js";
import { NEW_KEY } from "../keys/replies.js";
import { createWallet, createWalletKey, rulesOf, setRules, type NewWalletOptions } from "./admin.js";
import { listAllowances } from "./allowances/list.js";
import { revokeAllowance, type GivenRevocation } from "./allowances/revoke.js";
import { balanceOf } from "./balance.js";
import { chainOfWallet } from "./calls.js";
import { freeze } from "./freeze.js";
import { unfreeze } from "./frozen.js";
import { FROZEN_WALLET, WALLET, WALLET_ALLOWANCES, WALLET_BALANCE, WALLET_REQUEST, WALLET_RULES } from "./replies.js";
import { readAllowancesNow } from "./requests.js";
import { readRules } from "./rules/rules.js";
import type { WalletServices } from "./services.js";
import { upgraded } from "./upgrade.js";
import { listWallets, usableWallet, walletInfo } from "./wallets.js";

const WALLET_ID = /^\w[\w.:@-]{0,99}$/;

export function readWalletId(value: unknown, name: string): string {
  return typeof value === "string" && WALLET_ID.test(value)
    ? value
    : refuse(name, mismatch("up to 100 letters, digits and _.:@-", value));
}
readWalletId.schema = { type: "string", pattern: WALLET_ID.source };

export async function walletIn({ services, principal, params }: Context<WalletServices, ById>): Promise<WalletRow> {
  const stored = await usableWallet(services.store, principal, params.id);
  const wallet = await upgraded(services, stored);
  if (wallet !== stored) await readAllowancesNow(services, wallet);
  return wallet;
}

interface NewKeyOptions {
  readonly owner?: string | undefined;
  readonly agent?: Address | undefined;
}

export const WALLET_ROUTES = [
  route({
    method: "POST",
    path: "/v1/wallets",
    name: "createWallet",
    summary: "Make a vault wallet, or take on a PolicyWallet. It refuses all until it has rules",
    roles: ADMINS,
    status: 201,
    body: named<NewWalletOptions>("NewWallet", {
      id: readWalletId,
      name: optional(label(200)),
      platformId: optional(label(200)),
      address: optional(readAddress),
      chainId: optional(readChainId),
    }),
    result: WALLET,
    handle: ({
      services,
      tenantId,
      body,
    }: Context<WalletServices, unknown, unknown, NewWalletOptions>): Promise<WalletInfo> =>
      createWallet(services, tenantId, body),
  }),
  route({
    method: "GET",
    path: "/v1/wallets",
    name: "listWallets",
    summary: "The wallets that the key may use",
    roles: USERS,
    query: record(PAGE_FIELDS),
    result: pageReply(WALLET),
    handle: ({ services, principal, query }: Context<WalletServices, unknown, PageQuery>): Promise<Page<WalletInfo>> =>
      listWallets(services.store, principal, pagingOf(query)),
  }),
  route({
    method: "GET",
    path: "/v1/wallets/{id}",
    name: "getWallet",
    summary: "One wallet",
    roles: USERS,
    params: readById,
    result: WALLET,
    handle: async (context: Context<WalletServices, ById>): Promise<WalletInfo> => walletInfo(await walletIn(context)),
  }),
  route({
    method: "GET",
    path: "/v1/wallets/{id}/rules",
    name: "getRules",
    summary: "Its rules, and the template and intent that they are lowered to",
    roles: USERS,
    params: readById,
    result: WALLET_RULES,
    handle: async (context: Context<WalletServices, ById>): Promise<string> =>
      exactJson(await rulesOf(context.services, await walletIn(context))),
  }),
  route({
    method: "PUT",
    path: "/v1/wallets/{id}/rules",
    name: "setRules",
    summary: "Replace all of its rules. If one is bad, the old ones stay",
    roles: ADMINS,
    params: readById,
    body: record({ rules: readRules }),
    result: WALLET_RULES,
    handle: async (context: Context<WalletServices, ById, unknown, { rules: WalletRule[] }>): Promise<string> =>
      exactJson(await setRules(context.services, await walletIn(context), context.body.rules)),
  }),
  route({
    method: "GET",
    path: "/v1/wallets/{id}/balance",
    name: "getBalance",
    summary: "What it has on one chain, and what is left of each limit",
    roles: USERS,
    params: readById,
    query: readOnChain,
    result: WALLET_BALANCE,
    async handle(context: Context<WalletServices, ById, OnChain>): Promise<WalletBalance> {
      const { services, query } = context;
      const wallet = await walletIn(context);
      return balanceOf(services, wallet, chainOfWallet(services.chains, wallet, query.chainId));
    },
  }),
  route({
    method: "GET",
    path: "/v1/wallets/{id}/allowances",
    name: "listAllowances",
    summary: "What others can still take from it on one chain, and how much of that is counted",
    roles: USERS,
    params: readById,
    query: readOnChain,
    result: WALLET_ALLOWANCES,
    async handle(context: Context<WalletServices, ById, OnChain>): Promise<WalletAllowances> {
      const { services, query } = context;
      const wallet = await walletIn(context);
      return listAllowances(services, wallet, chainOfWallet(services.chains, wallet, query.chainId));
    },
  }),
  route({
    method: "POST",
    path: "/v1/wallets/{id}/revocations",
    name: "revokeAllowance",
    summary:
      "Take an allowance away, also while the wallet is frozen. A contract wallet's guardian sends the transaction",
    roles: ADMINS,
    params: readById,
    body: named<GivenRevocation>("AllowanceRevocation", {
      kind: optional(oneOf(...ALLOWANCE_KINDS)),
      asset: readAddress,
      spender: readAddress,
      permit2: optional(nullable(readAddress)),
      chainId: optional(readChainId),
    }),
    result: WALLET_REQUEST,
    handle: async (context: Context<WalletServices, ById, unknown, GivenRevocation>): Promise<WalletRequest> =>
      revokeAllowance(context.services, context.principal, await walletIn(context), context.body),
  }),
  route({
    method: "POST",
    path: "/v1/wallets/{id}/keys",
    name: "createWalletKey",
    summary: "A key for its agent, which can ask for this wallet and do nothing else",
    roles: ADMINS,
    status: 201,
    params: readById,
    body: record<NewKeyOptions>({ owner: optional(label(100)), agent: optional(readAddress) }),
    result: NEW_KEY,
    handle: async (context: Context<WalletServices, ById, unknown, NewKeyOptions>): Promise<NewKey> =>
      createWalletKey(context.services.store, await walletIn(context), context.body),
  }),
  route({
    method: "POST",
    path: "/v1/wallets/{id}/freeze",
    name: "freezeWallet",
    summary: "Refuse every request, cancel what is not mined, and pause a contract wallet on chain",
    roles: REVIEWERS,
    params: readById,
    result: FROZEN_WALLET,
    handle: async (context: Context<WalletServices, ById>): Promise<FrozenWallet> =>
      freeze(context.services, context.principal, await walletIn(context)),
  }),
  route({
    method: "POST",
    path: "/v1/wallets/{id}/unfreeze",
    name: "unfreezeWallet",
    summary: "Take requests again. A contract wallet's owner unpauses it on chain",
    roles: ADMINS,
    params: readById,
    result: WALLET,
    handle: async (context: Context<WalletServices, ById>): Promise<WalletInfo> =>
      unfreeze(context.services.store, await walletIn(context)),
  }),
];
