// A contract wallet's pass is an attestation, which its agent sends to the wallet's `execute` or `executeWithin`.
import type { WalletRequest } from "../../api/wallets.js";
import type { FullCall } from "../../attestation/call.js";
import { onChain } from "../../chains/evm/errors.js";
import { evmProvider } from "../../chains/evm/family.js";
import { PolicyWallet__factory } from "../../chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
import { takesBatches } from "../../chains/evm/wallets.js";
import { signAttestation, type Pass } from "../../pipeline/issuer.js";
import { countedFor } from "../../sources/effect/amounts.js";
import { declaredEffects } from "../../sources/effect/declared.js";
import { readsEffects } from "../../sources/fields.js";
import { batchOf } from "../../sources/movement/call-batch.js";
import type { Locked } from "../../tenancy/lock.js";
import type { Hex } from "../../values/hex.js";
import { CannotSendError } from "./errors.js";
import { WalletIssuer, type WalletContext, type WalletIssued } from "./issuer.js";
import { hasCap, type AssetLimit } from "./rules/limits.js";

function isPaused({ served: { view }, call }: WalletContext): Promise<boolean> {
  const contract = PolicyWallet__factory.connect(call.client, evmProvider(view.node));
  return view.once(`paused ${call.client}`, (): Promise<boolean> =>
    onChain("read the wallet", (): Promise<boolean> => contract.paused()),
  );
}

/**
 * Whether the wallet is bound to rules that an earlier release lowered, and the call would take more of a capped token than
 * its data says. Those rules read only the data, and only the owner can replace them.
 */
function outrunsOldRules(context: WalletContext): boolean {
  const { served, call, limits } = context;
  const declared = { call, effects: declaredEffects(call, null) };
  const isOutrun = (limit: AssetLimit): boolean =>
    hasCap(limit) && countedFor(context, limit.asset) > countedFor(declared, limit.asset);
  return !readsEffects(served.policy) && (context.effects.mayDraw || limits.spending.some(isOutrun));
}

async function obstacleOf(context: WalletContext): Promise<string | undefined> {
  const { served, call } = context;
  // An attestation that is given during a pause would be void when the pause ends.
  if (await isPaused(context)) return "the wallet is paused on chain, until its owner runs `wallet unpause`";
  if (batchOf(call) !== undefined && !(await takesBatches(served.view, call.client)))
    return "this PolicyWallet is older than executeWithin, so it takes no batch and no bounds; deploy a new one for those";
  return outrunsOldRules(context)
    ? "the call could move more than its data says, which the rules that the wallet is bound to cannot judge; its owner runs `wallet bind`"
    : undefined;
}

export class ContractWalletIssuer extends WalletIssuer {
  static async prepare(context: WalletContext): Promise<ContractWalletIssuer> {
    const problem = await obstacleOf(context);
    return new ContractWalletIssuer(
      problem === undefined ? context : { ...context, obstacle: new CannotSendError(problem) },
    );
  }

  /** The chain itself refuses an attestation under a binding that has been replaced. */
  protected staleness(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  issue(_locked: Locked, pass: Pass): Promise<WalletIssued> {
    return Promise.resolve({ ...signAttestation(pass), columns: this.followed() });
  }
}

/** Gives the transaction by which an agent has its wallet run an attested call. */
export function executionOf(call: FullCall, attestation: Hex): NonNullable<WalletRequest["execution"]> {
  const [wallet, batch] = [PolicyWallet__factory.createInterface(), batchOf(call)];
  const data =
    batch === undefined
      ? wallet.encodeFunctionData("execute", [call.to, call.value, call.data, attestation])
      : wallet.encodeFunctionData("executeWithin", [[...batch.calls], [...batch.bounds], attestation]);
  return { to: call.client, data: data as Hex };
}
