// policy-engine/sdk/ethers.
import {
  AbstractSigner,
  TypedDataEncoder,
  type Provider,
  type Signer,
  type TransactionRequest,
  type TransactionResponse,
  type TypedDataDomain,
  type TypedDataField,
} from "ethers";
import type { WalletTypedData } from "../api/wallets.js";
import { PolicyEngineError } from "../error.js";
import { toHex } from "../values/hex.js";
import { refuse } from "../values/shape.js";
import { VaultSigner, type LibraryTransaction, type VaultSignerOptions } from "./vault-signer.js";
import type { WalletClient } from "./wallet-client.js";

export type { VaultSignerOptions } from "./vault-signer.js";

class EthersVaultSigner extends AbstractSigner {
  constructor(
    private readonly vault: VaultSigner,
    provider: Provider | null,
  ) {
    super(provider);
  }

  getAddress(): Promise<string> {
    return Promise.resolve(this.vault.address);
  }

  connect(provider: Provider | null): Signer {
    return new EthersVaultSigner(this.vault, provider);
  }

  signMessage(message: string | Uint8Array): Promise<string> {
    return this.vault.signMessage(typeof message === "string" ? { text: message } : { bytes: toHex(message) });
  }

  signTypedData(
    domain: TypedDataDomain,
    types: Record<string, TypedDataField[]>,
    value: Record<string, unknown>,
  ): Promise<string> {
    return this.vault.signTypedData(TypedDataEncoder.getPayload(domain, types, value) as WalletTypedData);
  }

  async signTransaction(transaction: TransactionRequest): Promise<string> {
    return this.vault.signTransaction(await this.resolved(transaction));
  }

  /** The daemon numbers and sends the transaction, and raises its fee if it has to. `wait` notices such a replacement. */
  override async sendTransaction(transaction: TransactionRequest): Promise<TransactionResponse> {
    const { provider } = this;
    if (provider === null) throw new PolicyEngineError("the signer is not connected to a provider");
    const asked = await this.resolved(transaction);
    if (asked.nonce !== undefined)
      refuse("nonce", "the daemon numbers what it sends; to choose the nonce, use signTransaction");
    const start = await provider.getBlockNumber();
    const sent = await this.vault.sendTransaction(asked, (hash: string): Promise<TransactionResponse | null> =>
      provider.getTransaction(hash),
    );
    return sent.replaceableTransaction(start);
  }

  private async resolved(transaction: TransactionRequest): Promise<LibraryTransaction> {
    const { to, value, data, chainId, gasLimit, nonce, authorizationList, blobs } =
      await this.populateCall(transaction);
    return {
      to,
      value: (value as bigint | null | undefined) ?? undefined,
      data: data ?? undefined,
      // A transaction that names no chain has the chain ID 0.
      chainId: chainId || (await this.provider?.getNetwork())?.chainId,
      gas: gasLimit || undefined,
      nonce: nonce ?? undefined,
      isExotic: (authorizationList?.length ?? 0) + (blobs?.length ?? 0) > 0,
    };
  }
}

/**
 * Gives a vault wallet as an ethers signer. Its rules judge whatever it is asked to sign, and a refusal is thrown as a
 * `WalletRequestError`.
 *
 * @example
 * const buyer = await ethersSigner(attester, "buyer", provider);
 * await (await buyer.sendTransaction({ to: from, value: 1000n })).wait();
 */
export async function ethersSigner(
  client: WalletClient,
  walletId: string,
  provider: Provider | null = null,
  options: VaultSignerOptions = {},
): Promise<Signer> {
  return new EthersVaultSigner(await VaultSigner.open(client, walletId, options), provider);
}
