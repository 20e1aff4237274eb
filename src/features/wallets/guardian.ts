// Has a contract wallet's guardian call it. The guardian is one of the tenant's vault wallets. It needs gas but no rules,
// since each such call brings a rule of its own.
import type { WalletRequest, WalletRule } from "../../api/wallets.js";
import { chainFor } from "../../chains/chain.js";
import { fromChain } from "../../chains/evm/attester-sets.js";
import { onChain } from "../../chains/evm/errors.js";
import { evmProvider } from "../../chains/evm/family.js";
import type { PolicyWallet } from "../../chains/evm/typechain/contracts/PolicyWallet.js";
import { PolicyWallet__factory } from "../../chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
import { PolicyEngineError } from "../../error.js";
import type { WalletRow } from "../../store/schema.js";
import type { Principal } from "../../tenancy/access.js";
import { checksummed } from "../../values/address.js";
import type { Hex } from "../../values/hex.js";
import { submitToWallet } from "./requests.js";
import { lower } from "./rules/lowering.js";
import { keepLowered } from "./rules/store-rules.js";
import type { WalletServices } from "./services.js";
import { upgraded } from "./upgrade.js";

/** Whoever may act on a wallet in this way may have a vault wallet send the transaction for it. */
export function actingAs({ tenant, key }: Principal, { address }: WalletRow): Principal {
  return { tenant, key: { ...key, clients: [address], callers: [address] } };
}

export async function contractOf({ chains }: WalletServices, wallet: WalletRow): Promise<PolicyWallet> {
  const chain = chainFor(chains, wallet.chain_id ?? undefined, "chainId");
  return PolicyWallet__factory.connect(wallet.address, evmProvider((await chain.look()).node));
}

/** @param task What the owner has to do if there is no such guardian, in words. */
export async function callAsGuardian(
  services: WalletServices,
  principal: Principal,
  wallet: WalletRow,
  data: Hex,
  task: string,
): Promise<WalletRequest> {
  const contract = await contractOf(services, wallet);
  const address = fromChain(await onChain("read the wallet", (): Promise<string> => contract.guardian()));
  const vaults = services.store.db
    .selectFrom("wallets")
    .selectAll()
    .where("tenant_id", "=", wallet.tenant_id)
    .where("chain_id", "is", null);
  const guardian = await vaults.where("address", "=", address).executeTakeFirst();
  if (guardian === undefined)
    throw new PolicyEngineError(
      `its guardian, ${checksummed(address)}, is not a vault wallet of this tenant, so its owner has to ${task}`,
    );
  const rule: WalletRule = {
    id: "guardian",
    type: "approved-addresses",
    config: { mode: "whitelist", addresses: [wallet.address] },
  };
  const under = await keepLowered(services.store, wallet.tenant_id, lower([rule], []));
  const call = {
    whoOnly: false,
    chainId: BigInt(wallet.chain_id as string),
    client: address,
    from: address,
    to: wallet.address,
    value: 0n,
    data,
  } as const;
  const request = await submitToWallet(
    services,
    actingAs(principal, guardian),
    await upgraded(services, guardian),
    call,
    { broadcast: true, under },
  );
  if (request.transaction === null)
    throw new PolicyEngineError(`its guardian was refused: ${String(request.results[0]?.reason)}`);
  return request;
}
