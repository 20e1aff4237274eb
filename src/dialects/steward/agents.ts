// Steward's routes for agents and their signatures.
import { formatEther } from "ethers";
import { Refusal } from "../../api/refusal.js";
import type { Page } from "../../api/types.js";
import type { WalletInfo, WalletRequest, WalletRule } from "../../api/wallets.js";
import type { FullCall } from "../../attestation/call.js";
import { knownChain } from "../../chains/evm/known-chains.js";
import { createWallet, rulesOf, setRules, type NewWalletOptions } from "../../features/wallets/admin.js";
import { coinBalance } from "../../features/wallets/balance.js";
import {
  chainOfWallet,
  messageCall,
  transactionCall,
  typedDataCall,
  type GivenTransaction,
} from "../../features/wallets/calls.js";
import { askWallet, TRANSACTION_FIELDS, TYPED_DATA_FIELDS } from "../../features/wallets/request-routes.js";
import { listRequests } from "../../features/wallets/requests.js";
import { readWalletId, walletIn } from "../../features/wallets/routes.js";
import { readRules } from "../../features/wallets/rules/rules.js";
import { listWallets, walletInfo } from "../../features/wallets/wallets.js";
import { setFormattedWebhook } from "../../features/webhooks/webhooks.js";
import {
  ADMINS,
  readById,
  readOnChain,
  REQUESTERS,
  USERS,
  type ById,
  type Context,
  type OnChain,
} from "../../http/route.js";
import type { GivenData } from "../../sources/movement/typed-data.js";
import type { Paging } from "../../store/queries.js";
import type { WalletRow } from "../../store/schema.js";
import { checksummed } from "../../values/address.js";
import type { Hex } from "../../values/hex.js";
import {
  label,
  nullable,
  optional,
  readHex,
  readObject,
  readString,
  record,
  refuse,
  textOr,
} from "../../values/shape.js";
import { checkTenant, stewardRoute, type StewardServices } from "./protocol.js";
import { agentView, demandSigned, iso, recordView, signedView } from "./views.js";
import { STEWARD_WEBHOOKS } from "./webhooks.js";

/** Steward's lists have no pages. */
const WHOLE: Paging = { limit: 10_000, cursor: undefined };

/** Steward has a default chain, which is the daemon's first. */
function chainOf({ chains }: StewardServices, { chain_id }: WalletRow, wanted: bigint | undefined): bigint | undefined {
  return wanted ?? (chain_id === null ? chains[0]?.chainId : undefined);
}

async function signatureFor(
  context: Context<StewardServices, ById>,
  callOf: (wallet: WalletRow) => FullCall,
): Promise<object> {
  return signedView(demandSigned(await askWallet(context, callOf)));
}

async function requestsOf(
  context: Context<StewardServices, ById>,
  status?: "pending",
): Promise<Page<WalletRequest>["items"]> {
  return (await listRequests(context.services.store, context.principal, await walletIn(context), WHOLE, status)).items;
}

type Typed = Omit<GivenData, "message"> & { readonly value: GivenData["message"] };

const READING = { roles: USERS, params: readById };
const SIGNING = { roles: REQUESTERS, params: readById };

export const AGENT_ROUTES = [
  stewardRoute("POST /agents", {
    roles: ADMINS,
    body: record<Omit<NewWalletOptions, "address" | "chainId">>({
      id: readWalletId,
      name: label(200),
      platformId: optional(label(200)),
    }),
    async answer({
      services,
      tenantId,
      body,
    }: Context<StewardServices, unknown, unknown, NewWalletOptions>): Promise<object> {
      try {
        return agentView(tenantId, await createWallet(services, tenantId, body));
      } catch (error: unknown) {
        if (error instanceof Refusal && error.kind === "conflict") refuse("id", error.message);
        throw error;
      }
    },
  }),
  stewardRoute("GET /agents", {
    roles: USERS,
    answer: async ({ services, principal, tenantId }: Context<StewardServices>): Promise<object> =>
      (await listWallets(services.store, principal, WHOLE)).items.map((wallet: WalletInfo): object =>
        agentView(tenantId, wallet),
      ),
  }),
  stewardRoute("GET /agents/{id}", {
    ...READING,
    answer: async (context: Context<StewardServices, ById>): Promise<object> =>
      agentView(context.tenantId, walletInfo(await walletIn(context))),
  }),
  stewardRoute("GET /agents/{id}/policies", {
    ...READING,
    answer: async (context: Context<StewardServices, ById>): Promise<object> =>
      (await rulesOf(context.services, await walletIn(context))).rules,
  }),
  stewardRoute("PUT /agents/{id}/policies", {
    roles: ADMINS,
    params: readById,
    body: readRules,
    answer: async (context: Context<StewardServices, ById, unknown, WalletRule[]>): Promise<object> =>
      (await setRules(context.services, await walletIn(context), context.body)).rules,
  }),
  stewardRoute("GET /agents/{id}/balance", {
    ...READING,
    query: readOnChain,
    async answer(context: Context<StewardServices, ById, OnChain>): Promise<object> {
      const { services, query } = context;
      const wallet = await walletIn(context);
      const chain = chainOfWallet(services.chains, wallet, chainOf(services, wallet, query.chainId));
      const native = await coinBalance(await chain.look(), wallet);
      const nativeFormatted = formatEther(native).replace(/\.0$/, "");
      const balances = {
        native,
        nativeFormatted,
        chainId: chain.chainId,
        symbol: knownChain(chain.chainId).coin ?? "ETH",
      };
      return { agentId: wallet.id, walletAddress: checksummed(wallet.address), balances };
    },
  }),
  stewardRoute("POST /vault/{id}/sign", {
    ...SIGNING,
    body: record(TRANSACTION_FIELDS),
    async answer(context: Context<StewardServices, ById, unknown, GivenTransaction>): Promise<object> {
      const { services, principal, body } = context;
      const callOf = (wallet: WalletRow): FullCall =>
        transactionCall(services.chains, principal.key, wallet, {
          ...body,
          chainId: chainOf(services, wallet, body.chainId),
        });
      const request = demandSigned(await askWallet(context, callOf, body));
      return { txId: request.id, ...signedView(request) };
    },
  }),
  stewardRoute("POST /vault/{id}/sign-message", {
    ...SIGNING,
    body: record({ message: textOr(readString, record({ raw: readHex })) }),
    answer(context: Context<StewardServices, ById, unknown, { message: string | { raw: Hex } }>): Promise<object> {
      const { message } = context.body;
      const given = typeof message === "string" ? { text: message } : { bytes: message.raw };
      return signatureFor(context, (wallet: WalletRow): FullCall =>
        messageCall(context.services.chains, wallet, given),
      );
    },
  }),
  stewardRoute("POST /vault/{id}/sign-typed-data", {
    ...SIGNING,
    body: record<Typed>({ ...TYPED_DATA_FIELDS, value: readObject }),
    answer: (context: Context<StewardServices, ById, unknown, Typed>): Promise<object> =>
      signatureFor(context, (wallet: WalletRow): FullCall =>
        typedDataCall(context.services.chains, wallet, { ...context.body, message: context.body.value }),
      ),
  }),
  stewardRoute("GET /vault/{id}/history", {
    ...READING,
    answer: async (context: Context<StewardServices, ById>): Promise<object> =>
      (await requestsOf(context)).map(recordView),
  }),
  stewardRoute("GET /vault/{id}/pending", {
    ...READING,
    answer: async (context: Context<StewardServices, ById>): Promise<object> =>
      (await requestsOf(context, "pending")).map((request: WalletRequest): object => ({
        queueId: request.approvalId,
        status: "pending",
        requestedAt: iso(request.createdAt),
        transaction: recordView(request),
      })),
  }),
  stewardRoute("PUT /tenants/{id}/webhook", {
    roles: ADMINS,
    params: readById,
    body: record({ webhookUrl: nullable(readString) }),
    async answer({
      services,
      principal,
      tenantId,
      params,
      body,
    }: Context<StewardServices, ById, unknown, { webhookUrl: string | null }>): Promise<object | undefined> {
      checkTenant(principal, params.id);
      const url = body.webhookUrl === null || body.webhookUrl === "" ? undefined : body.webhookUrl;
      const target = await setFormattedWebhook(
        services.store,
        tenantId,
        STEWARD_WEBHOOKS,
        url,
        services.settings.webhookRanges,
      );
      return target && { id: tenantId, webhookUrl: target.url, secret: target.secret };
    },
  }),
];
