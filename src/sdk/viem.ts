// policy-engine/sdk/viem. It needs the package viem, which is an optional peer.
import type { SignableMessage, TransactionSerializable } from "viem";
import { toAccount, type LocalAccount } from "viem/accounts";
import type { WalletMessage, WalletTypedData } from "../api/wallets.js";
import { toHex, type Hex } from "../values/hex.js";
import { VaultSigner, type VaultSignerOptions } from "./vault-signer.js";
import type { WalletClient } from "./wallet-client.js";

export type { VaultSignerOptions } from "./vault-signer.js";

function walletMessage(message: SignableMessage): WalletMessage {
  if (typeof message === "string") return { text: message };
  return { bytes: typeof message.raw === "string" ? message.raw : toHex(message.raw) };
}

/**
 * Gives a vault wallet as a viem account. Its rules judge whatever it is asked to sign, and a refusal is thrown as a
 * `WalletRequestError`.
 *
 * @example
 * const account = await viemAccount(attester, "buyer");
 * console.log(await account.signMessage({ message: "hello" }));
 */
export async function viemAccount(
  client: WalletClient,
  walletId: string,
  options: VaultSignerOptions = {},
): Promise<LocalAccount> {
  const vault = await VaultSigner.open(client, walletId, options);
  return toAccount({
    address: vault.address,
    signMessage: ({ message }: { message: SignableMessage }): Promise<Hex> => vault.signMessage(walletMessage(message)),
    signTypedData(given: object): Promise<Hex> {
      const {
        domain = {},
        types,
        primaryType,
        message,
      } = given as Omit<WalletTypedData, "domain"> & { domain?: object };
      return vault.signTypedData({ domain, types, primaryType, message });
    },
    signTransaction({
      to,
      value,
      data,
      chainId,
      gas,
      nonce,
      authorizationList,
      blobs,
      blobVersionedHashes,
    }: TransactionSerializable): Promise<Hex> {
      const isExotic = (authorizationList?.length ?? 0) > 0 || (blobs ?? blobVersionedHashes) !== undefined;
      return vault.signTransaction({ to, value, data, chainId, gas, nonce, isExotic });
    },
  });
}
