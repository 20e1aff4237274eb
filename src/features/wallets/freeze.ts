// Freezes a wallet at once, and cancels whatever can still be cancelled.
import type { FrozenWallet } from "../../api/wallets.js";
import { onChain } from "../../chains/evm/errors.js";
import { messageOf, PolicyEngineError } from "../../error.js";
import type { WalletRequestRow, WalletRow } from "../../store/schema.js";
import type { Access, Principal } from "../../tenancy/access.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import type { Hash, Hex } from "../../values/hex.js";
import { freezeLocked } from "./frozen.js";
import { callAsGuardian, contractOf } from "./guardian.js";
import { sendNow } from "./requests.js";
import type { WalletServices } from "./services.js";
import { walletInfo } from "./wallets.js";

/** Gives the hash of the transaction that pauses a contract wallet, or null if it is paused already. */
async function pause(services: WalletServices, principal: Principal, wallet: WalletRow): Promise<Hash | null> {
  const contract = await contractOf(services, wallet);
  if (await onChain("read the wallet", (): Promise<boolean> => contract.paused())) return null;
  const data = contract.interface.encodeFunctionData("pause") as Hex;
  return (await callAsGuardian(services, principal, wallet, data, "pause it")).transaction as Hash;
}

export async function freeze(services: WalletServices, principal: Principal, wallet: WalletRow): Promise<FrozenWallet> {
  const unmined = await withTenant(services.store, wallet.tenant_id, (locked: Locked): Promise<WalletRequestRow[]> =>
    freezeLocked(locked, wallet),
  );
  await Promise.all(unmined.map((row: WalletRequestRow): Promise<void> => sendNow(services, row)));
  const info = { ...walletInfo({ ...wallet, frozen: 1 }), pauseTransaction: null, problem: null };
  try {
    return wallet.chain_id === null ? info : { ...info, pauseTransaction: await pause(services, principal, wallet) };
  } catch (error: unknown) {
    if (!(error instanceof PolicyEngineError)) throw error;
    return { ...info, problem: error.message };
  }
}

/** Pauses a contract wallet that an overrun has frozen. The log shows the pause under the key whose request overran. */
export async function pauseAfterOverrun(
  services: WalletServices & { readonly access: Access },
  wallet: WalletRow,
  keyId: string,
): Promise<void> {
  try {
    const principal = await services.access.principalOf(keyId);
    if (principal === undefined)
      throw new PolicyEngineError(
        "the key that made the request has been revoked; freeze the wallet again to pause it",
      );
    await pause(services, principal, wallet);
  } catch (error: unknown) {
    services.log.warn(
      { walletId: wallet.id },
      `the wallet is frozen after an overrun, and is not paused on chain: ${messageOf(error)}`,
    );
  }
}
