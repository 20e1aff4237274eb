// What the viem account and the ethers signer share: asking a vault wallet, and turning a refusal into an error.
import type { TransactionOptions, WalletMessage, WalletRequest, WalletTypedData } from "../api/wallets.js";
import { pause } from "../async/clock.js";
import { withDecimals } from "../attestation/effects.js";
import { PolicyEngineError } from "../error.js";
import { checksummed } from "../values/address.js";
import type { Hex } from "../values/hex.js";
import { refuse } from "../values/shape.js";
import { WalletRequestError } from "./errors.js";
import type { WalletClient } from "./wallet-client.js";

export interface VaultSignerOptions {
  /** For how many seconds to wait when a request needs a person. The default is 0. */
  readonly waitSeconds?: number | undefined;
}

/** What a library asks to have signed, as far as the wallet can honour it. The daemon chooses the fees. */
export interface LibraryTransaction extends Pick<TransactionOptions, "chainId" | "gas" | "nonce"> {
  readonly to: string | null | undefined;
  readonly value: bigint | undefined;
  readonly data: string | undefined;
  /** Whether it has blobs, or EIP-7702 authorizations of its own. */
  readonly isExotic: boolean;
}

const POLL_MS = 250;

/** For how many seconds a signed transaction may wait behind the wallet's others before it is sent. */
const SEND_SECONDS = 120;

export class VaultSigner {
  /** The IDs of the requests that still waited for a person when their calls gave up, by what they ask for. */
  private readonly waiting = new Map<string, string>();

  private constructor(
    private readonly client: WalletClient,
    private readonly walletId: string,
    /** In its checksummed spelling, as both libraries give addresses. */
    readonly address: Hex,
    private readonly waitSeconds: number,
  ) {}

  static async open(
    client: WalletClient,
    walletId: string,
    { waitSeconds = 0 }: VaultSignerOptions,
  ): Promise<VaultSigner> {
    const { kind, address } = await client.getWallet(walletId);
    if (kind !== "vault")
      throw new PolicyEngineError(
        `${walletId} is a contract wallet, which signs nothing; use sendTransaction and send its \`execution\``,
      );
    return new VaultSigner(client, walletId, checksummed(address) as Hex, waitSeconds);
  }

  async signMessage(message: WalletMessage): Promise<Hex> {
    const ask = (): Promise<WalletRequest> => this.client.signMessage(this.walletId, message);
    return (await this.decided(message, ask)).signature as Hex;
  }

  async signTypedData(data: WalletTypedData): Promise<Hex> {
    const ask = (): Promise<WalletRequest> => this.client.signTypedData(this.walletId, data);
    return (await this.decided(data, ask)).signature as Hex;
  }

  async signTransaction(transaction: LibraryTransaction): Promise<Hex> {
    return (await this.ask(transaction, false)).signedTransaction as Hex;
  }

  /** Has the daemon send a transaction, and gives what `find` gives once the node knows its hash. */
  async sendTransaction<T>(transaction: LibraryTransaction, find: (hash: string) => Promise<T | null>): Promise<T> {
    let request = await this.ask(transaction, true);
    for (const end = Date.now() + SEND_SECONDS * 1000; ; request = await this.again(request)) {
      const found = request.transaction === null ? null : await find(request.transaction);
      if (found !== null) return found;
      if (request.status === "failed" || Date.now() > end) throw new WalletRequestError(request);
    }
  }

  private ask({ to, isExotic, ...rest }: LibraryTransaction, broadcast: boolean): Promise<WalletRequest> {
    if (typeof to !== "string") refuse("to", "missing; a wallet does not deploy contracts");
    if (isExotic) refuse("type", "a wallet signs no blobs, and no authorization but that of its own delegate");
    const { value, data, chainId } = rest;
    return this.decided({ to, value, data, chainId, broadcast }, (): Promise<WalletRequest> =>
      this.client.sendTransaction(this.walletId, { ...rest, to, broadcast }),
    );
  }

  private async again({ id }: WalletRequest): Promise<WalletRequest> {
    await pause(POLL_MS);
    return this.client.getWalletRequest(this.walletId, id);
  }

  /** Gives the request that the same call left waiting for a person, unless that has come to nothing. */
  private async leftWaiting(key: string): Promise<WalletRequest | undefined> {
    const id = this.waiting.get(key);
    if (id === undefined) return undefined;
    this.waiting.delete(key);
    const request = await this.client.getWalletRequest(this.walletId, id).catch((error: unknown): never => {
      this.waiting.set(key, id);
      throw error;
    });
    const isVoid = request.status === "failed" || (request.status === "signed" && request.problem !== null);
    return isVoid ? undefined : request;
  }

  /** A call that is made again collects what a person has decided meanwhile, and does not ask for a second payment. */
  private async decided(what: object, ask: () => Promise<WalletRequest>): Promise<WalletRequest> {
    const key = JSON.stringify(withDecimals(what));
    let request = (await this.leftWaiting(key)) ?? (await ask());
    for (const end = Date.now() + this.waitSeconds * 1000; request.status === "pending" && Date.now() < end;)
      request = await this.again(request);
    if (request.status === "pending") this.waiting.set(key, request.id);
    if (request.status === "pending" || request.status === "rejected") throw new WalletRequestError(request);
    return request;
  }
}
