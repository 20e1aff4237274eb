// An admin takes an allowance away.
import type { WalletRequest } from "../../../api/wallets.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { guardianRevocation, revokingCall, type Revocation } from "../../../chains/evm/revocations.js";
import { readAt } from "../../../chains/evm/token-reads.js";
import { takesBatches } from "../../../chains/evm/wallets.js";
import { PolicyEngineError } from "../../../error.js";
import type { WalletRow } from "../../../store/schema.js";
import type { Principal } from "../../../tenancy/access.js";
import { refuse } from "../../../values/shape.js";
import { chainOfWallet } from "../calls.js";
import { readOfRevoked } from "../forecast/forecast.js";
import { actingAs, callAsGuardian } from "../guardian.js";
import { submitToWallet } from "../requests.js";
import type { WalletServices } from "../services.js";

export interface GivenRevocation extends Revocation {
  readonly chainId?: bigint | undefined;
}

/** For a contract wallet, it gives the request of the guardian that sends the transaction. */
export async function revokeAllowance(
  services: WalletServices,
  principal: Principal,
  wallet: WalletRow,
  given: GivenRevocation,
): Promise<WalletRequest> {
  const chain = chainOfWallet(services.chains, wallet, given.chainId);
  const view = await chain.look();
  if (wallet.chain_id !== null) {
    if (await takesBatches(view, wallet.address))
      return callAsGuardian(
        services,
        principal,
        wallet,
        guardianRevocation(given),
        "revoke it, with `wallet revoke --as-owner`",
      );
    throw new PolicyEngineError(
      "this PolicyWallet is older than revokeAllowance; ask it for the revoking call as for any other, and have its owner send that",
    );
  }
  const { address } = wallet;
  const call = {
    whoOnly: false,
    chainId: chain.chainId,
    client: address,
    from: address,
    value: 0n,
    ...revokingCall(given),
  } as const;
  // To an NFT's contract, the same call would hand over token 0.
  if ((await readAt(evmProvider(view.node), readOfRevoked(call), view.head.number)) === undefined)
    refuse("asset", "it keeps no allowance of that kind");
  return submitToWallet(services, actingAs(principal, wallet), wallet, call, { broadcast: true });
}
