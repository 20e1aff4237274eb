import type { Page } from "../../api/types.js";
import type { WalletRequest, WalletSimulation } from "../../api/wallets.js";
import { readChainId, type FullCall } from "../../attestation/call.js";
import { readAssetAmounts } from "../../attestation/effects.js";
import { IDEMPOTENCY_HEADER, idempotencyKeyOf } from "../../http/idempotency.js";
import {
  named,
  PAGE_FIELDS,
  pageReply,
  pagingOf,
  readById,
  REQUESTERS,
  route,
  USERS,
  type ById,
  type Context,
  type PageQuery,
} from "../../http/route.js";
import type { GivenData } from "../../sources/movement/typed-data.js";
import type { WalletRow } from "../../store/schema.js";
import type { Hex } from "../../values/hex.js";
import {
  label,
  listOf,
  optional,
  readAddress,
  readBoolean,
  readHex,
  readObject,
  readString,
  record,
  smallUnsigned,
  unsigned,
  type Readers,
} from "../../values/shape.js";
import { messageCall, transactionCall, typedDataCall, type GivenCall, type GivenTransaction } from "./calls.js";
import type { WalletRequestOptions } from "./issuer.js";
import { WALLET_REQUEST, WALLET_SIMULATION } from "./replies.js";
import { cancelRequest, getRequest, listRequests, simulateOnWallet, submitToWallet } from "./requests.js";
import { walletIn } from "./routes.js";
import type { WalletServices } from "./services.js";

const GIVEN_CALL: Readers<GivenCall> = { to: readAddress, value: optional(unsigned(256)), data: optional(readHex) };

export const TRANSACTION_FIELDS: Readers<GivenTransaction> = {
  ...GIVEN_CALL,
  to: optional(readAddress),
  calls: optional(listOf(record<GivenCall>(GIVEN_CALL))),
  bounds: optional(readAssetAmounts),
  gas: optional(unsigned(32, 21_000)),
  nonce: optional(smallUnsigned(48)),
  chainId: optional(readChainId),
  broadcast: optional(readBoolean),
  from: optional(readAddress),
};
const TRANSACTION = named("WalletTransaction", TRANSACTION_FIELDS);

export const TYPED_DATA_FIELDS = { domain: readObject, types: readObject, primaryType: readString };

interface Message {
  readonly text?: string | undefined;
  readonly bytes?: Hex | undefined;
}

type SendingOptions = Pick<GivenTransaction, "broadcast" | "gas" | "nonce">;

function optionsFor(
  { sealed_key }: WalletRow,
  { signs }: FullCall,
  { broadcast = true, gas, nonce }: SendingOptions,
): WalletRequestOptions {
  return { broadcast: broadcast && sealed_key !== null && signs === undefined, wanted: { gas, nonce } };
}

export async function askWallet(
  context: Context<WalletServices, ById>,
  callOf: (wallet: WalletRow) => FullCall,
  sending: SendingOptions = {},
): Promise<WalletRequest> {
  const wallet = await walletIn(context);
  const call = callOf(wallet);
  return submitToWallet(context.services, context.principal, wallet, call, {
    ...optionsFor(wallet, call, sending),
    idempotencyKey: idempotencyKeyOf(context.request),
  });
}

const readByRequest = record({ id: label(100), requestId: label(100) });

const ASKING = {
  method: "POST",
  roles: REQUESTERS,
  params: readById,
  headers: IDEMPOTENCY_HEADER,
  result: WALLET_REQUEST,
} as const;

export const WALLET_REQUEST_ROUTES = [
  route({
    ...ASKING,
    path: "/v1/wallets/{id}/transactions",
    name: "sendTransaction",
    summary:
      "Judge a transaction. A vault wallet signs and sends it, and a contract wallet's is attested. A refusal is a 200 too",
    body: TRANSACTION,
    handle(context: Context<WalletServices, ById, unknown, GivenTransaction>): Promise<WalletRequest> {
      const { services, principal, body } = context;
      return askWallet(
        context,
        (wallet: WalletRow): FullCall => transactionCall(services.chains, principal.key, wallet, body),
        body,
      );
    },
  }),
  route({
    ...ASKING,
    path: "/v1/wallets/{id}/messages",
    name: "signMessage",
    summary: "Sign a message by EIP-191. Bytes, and text that may be a hash, wait for a person",
    body: record<Message>({ text: optional(readString), bytes: optional(readHex) }),
    handle: (context: Context<WalletServices, ById, unknown, Message>): Promise<WalletRequest> =>
      askWallet(context, (wallet: WalletRow): FullCall => messageCall(context.services.chains, wallet, context.body)),
  }),
  route({
    ...ASKING,
    path: "/v1/wallets/{id}/typed-data",
    name: "signTypedData",
    summary: "Sign EIP-712 data. A permit counts as spending, and all else waits for a person",
    body: record<GivenData>({ ...TYPED_DATA_FIELDS, message: readObject }),
    handle: (context: Context<WalletServices, ById, unknown, GivenData>): Promise<WalletRequest> =>
      askWallet(context, (wallet: WalletRow): FullCall => typedDataCall(context.services.chains, wallet, context.body)),
  }),
  route({
    method: "POST",
    path: "/v1/wallets/{id}/simulations",
    name: "simulateTransaction",
    summary: "What a transaction would do and what the rules say of it, with nothing signed, reserved or recorded",
    roles: REQUESTERS,
    params: readById,
    body: TRANSACTION,
    result: WALLET_SIMULATION,
    async handle(context: Context<WalletServices, ById, unknown, GivenTransaction>): Promise<WalletSimulation> {
      const { services, principal, body } = context;
      const wallet = await walletIn(context);
      const call = transactionCall(services.chains, principal.key, wallet, body);
      return simulateOnWallet(services, principal, wallet, call, optionsFor(wallet, call, body));
    },
  }),
  route({
    method: "GET",
    path: "/v1/wallets/{id}/requests",
    name: "listWalletRequests",
    summary: "All that it was asked, newest first",
    roles: USERS,
    params: readById,
    query: record(PAGE_FIELDS),
    result: pageReply(WALLET_REQUEST),
    handle: async (context: Context<WalletServices, ById, PageQuery>): Promise<Page<WalletRequest>> =>
      listRequests(context.services.store, context.principal, await walletIn(context), pagingOf(context.query)),
  }),
  route({
    method: "GET",
    path: "/v1/wallets/{id}/requests/{requestId}",
    name: "getWalletRequest",
    summary: "One request, as far as it has got",
    roles: USERS,
    params: readByRequest,
    result: WALLET_REQUEST,
    handle: async (context: Context<WalletServices, ById & { requestId: string }>): Promise<WalletRequest> =>
      getRequest(context.services.store, context.principal, await walletIn(context), context.params.requestId),
  }),
  route({
    method: "POST",
    path: "/v1/wallets/{id}/requests/{requestId}/cancel",
    name: "cancelWalletRequest",
    summary: "Use up the nonce of a vault wallet's transaction that is not mined",
    roles: REQUESTERS,
    params: readByRequest,
    result: WALLET_REQUEST,
    handle: async (context: Context<WalletServices, ById & { requestId: string }>): Promise<WalletRequest> =>
      cancelRequest(context.services, context.principal, await walletIn(context), context.params.requestId),
  }),
];
