import type { NewKey, Page } from "../api/types.js";
import type {
  AllowanceRevocation,
  Amount,
  FrozenWallet,
  NewWallet,
  WalletAllowances,
  WalletBalance,
  WalletInfo,
  WalletMessage,
  WalletRequest,
  WalletRule,
  WalletRules,
  WalletSimulation,
  WalletTransactionInput,
  WalletTypedData,
} from "../api/wallets.js";
import { parseJson } from "../values/json-parser.js";
import { at, BaseClient, type PageOptions, type RequestOptions } from "./base-client.js";

/** The part of `AttesterClient` that is about wallets. A refusal is a result, not an error. */
export class WalletClient extends BaseClient {
  createWallet(wallet: NewWallet): Promise<WalletInfo> {
    return this.post("wallets", wallet);
  }

  listWallets(query?: PageOptions): Promise<Page<WalletInfo>> {
    return this.get("wallets", query);
  }

  getWallet(id: string): Promise<WalletInfo> {
    return this.get(at`wallets/${id}`);
  }

  /** A template's intent keeps its numbers exact, so the rules can be edited and set again. */
  getRules(id: string): Promise<WalletRules> {
    const read = async (response: Response): Promise<WalletRules> => parseJson(await response.text()) as WalletRules;
    return this.transport.send("GET", at`/v1/wallets/${id}/rules`, {}, read);
  }

  setRules(id: string, rules: readonly WalletRule[]): Promise<WalletRules> {
    return this.transport.json("PUT", at`/v1/wallets/${id}/rules`, { body: { rules } });
  }

  getBalance(id: string, query?: { readonly chainId?: Amount | undefined }): Promise<WalletBalance> {
    return this.get(at`wallets/${id}/balance`, query);
  }

  listAllowances(id: string, query?: { readonly chainId?: Amount | undefined }): Promise<WalletAllowances> {
    return this.get(at`wallets/${id}/allowances`, query);
  }

  /** It takes an entry of `listAllowances` as it is. For a contract wallet it gives the request of the wallet's guardian. */
  revokeAllowance(id: string, { kind, asset, spender, permit2, chainId }: AllowanceRevocation): Promise<WalletRequest> {
    return this.post(at`wallets/${id}/revocations`, { kind, asset, spender, permit2, chainId });
  }

  /** For a contract wallet, `agent` is the address that will call `execute`. */
  createWalletKey(
    id: string,
    key?: { readonly owner?: string | undefined; readonly agent?: string | undefined },
  ): Promise<NewKey> {
    return this.post(at`wallets/${id}/keys`, key);
  }

  freezeWallet(id: string): Promise<FrozenWallet> {
    return this.transport.json("POST", at`/v1/wallets/${id}/freeze`, { repeatable: true });
  }

  unfreezeWallet(id: string): Promise<WalletInfo> {
    return this.post(at`wallets/${id}/unfreeze`);
  }

  sendTransaction(id: string, transaction: WalletTransactionInput, options?: RequestOptions): Promise<WalletRequest> {
    return this.postOnce(at`wallets/${id}/transactions`, transaction, options);
  }

  signMessage(id: string, message: WalletMessage, options?: RequestOptions): Promise<WalletRequest> {
    return this.postOnce(at`wallets/${id}/messages`, message, options);
  }

  signTypedData(id: string, data: WalletTypedData, options?: RequestOptions): Promise<WalletRequest> {
    return this.postOnce(at`wallets/${id}/typed-data`, data, options);
  }

  simulateTransaction(id: string, transaction: WalletTransactionInput): Promise<WalletSimulation> {
    return this.transport.json("POST", at`/v1/wallets/${id}/simulations`, { body: transaction, repeatable: true });
  }

  listWalletRequests(id: string, query?: PageOptions): Promise<Page<WalletRequest>> {
    return this.get(at`wallets/${id}/requests`, query);
  }

  getWalletRequest(id: string, requestId: string): Promise<WalletRequest> {
    return this.get(at`wallets/${id}/requests/${requestId}`);
  }

  /** Has the daemon use up the nonce of a vault wallet's transaction that is not mined. */
  cancelWalletRequest(id: string, requestId: string): Promise<WalletRequest> {
    return this.post(at`wallets/${id}/requests/${requestId}/cancel`);
  }

  /** Gives a transaction as soon as it is mined, failed or rejected, or as it stands after `seconds`. */
  waitForTransaction(
    { walletId, id }: Pick<WalletRequest, "walletId" | "id">,
    seconds: number,
    { signal }: Pick<RequestOptions, "signal"> = {},
  ): Promise<WalletRequest> {
    return this.poll(
      (): Promise<WalletRequest> => this.getWalletRequest(walletId, id),
      ({ status }: WalletRequest): boolean => status === "mined" || status === "failed" || status === "rejected",
      seconds,
      signal,
    );
  }
}
