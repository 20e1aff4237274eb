import type { Provider, Signer, TransactionReceipt, TransactionResponse } from "ethers";
import { PolicyEngineError } from "../../error.js";
import { checksummed, ZERO_ADDRESS, type Address } from "../../values/address.js";
import type { Hex } from "../../values/hex.js";
import type { ChainView } from "../chain.js";
import { fromChain } from "./attester-sets.js";
import { fetchRegistryOf } from "./clients.js";
import { deployContract, hasCode, standardAddress, type Deployment } from "./deployment.js";
import { isMissingFunction, onChain } from "./errors.js";
import { evmProvider } from "./family.js";
import { mine } from "./transaction.js";
import { PolicyWalletFactory__factory } from "./typechain/factories/contracts/PolicyWalletFactory__factory.js";
import { PolicyWallet__factory } from "./typechain/factories/contracts/PolicyWallet__factory.js";
import { WalletDelegate__factory } from "./typechain/factories/contracts/WalletDelegate__factory.js";

export function deployWalletFactory(deployer: Signer): Promise<Deployment> {
  return deployContract(deployer, "deploy the wallet factory", PolicyWalletFactory__factory.bytecode);
}

export async function demandPolicyWallet(provider: Provider, address: Address): Promise<void> {
  await fetchRegistryOf(provider, address);
  await onChain("read the wallet", (): Promise<string> =>
    PolicyWallet__factory.connect(address, provider)
      .guardian()
      .catch((cause: unknown): never => {
        throw isMissingFunction(cause)
          ? new PolicyEngineError(`the contract at ${checksummed(address)} is not a PolicyWallet`, { cause })
          : cause;
      }),
  );
}

export interface WalletSetup {
  readonly owner: Address;
  readonly guardian: Address | undefined;
  readonly agents: readonly Address[];
  readonly salt: bigint;
}

/** Deploys a wallet. Nothing is sent if the wallet is there already. */
export function deployWallet(
  sender: Signer,
  factoryAddress: Address,
  { owner, guardian = ZERO_ADDRESS, agents, salt }: WalletSetup,
): Promise<Omit<Deployment, "standard">> {
  const factory = PolicyWalletFactory__factory.connect(factoryAddress, sender);
  const setup = [owner, guardian, agents.slice(), salt] as const;
  return onChain("make the wallet", async (): Promise<Omit<Deployment, "standard">> => {
    const predicted = await factory.walletAddress(...setup).catch((cause: unknown): never => {
      throw isMissingFunction(cause)
        ? new PolicyEngineError(`there is no wallet factory at ${checksummed(factoryAddress)}`, { cause })
        : cause;
    });
    const address = fromChain(predicted);
    if (await hasCode(sender, address)) return { address, receipt: undefined };
    const receipt: TransactionReceipt = await mine("make the wallet", (): Promise<TransactionResponse> =>
      factory.createWallet(...setup),
    );
    return { address, receipt };
  });
}

export function deployWalletDelegate(deployer: Signer): Promise<Deployment> {
  return deployContract(deployer, "deploy the wallet delegate", WalletDelegate__factory.bytecode);
}

export function standardDelegateAddress(): Address {
  return standardAddress(WalletDelegate__factory.bytecode);
}

/** Whether deployed code is the delegate's. Its creation code is a few dozen bytes, followed by the code that they deploy. */
export function isDelegateCode(code: string): boolean {
  const { bytecode } = WalletDelegate__factory;
  return bytecode.endsWith(code.slice(2)) && bytecode.length - code.length < 100;
}

/** The code of an account that has delegated by EIP-7702. */
export function delegationTo(delegate: Address): Hex {
  return `0xef0100${delegate.slice(2)}`;
}

/** Whether a `PolicyWallet` has `executeWithin`. Those that the first release deployed do not. */
export function takesBatches(view: ChainView, address: Address): Promise<boolean> {
  const wallet = PolicyWallet__factory.connect(address, evmProvider(view.node));
  return view.once(`batches ${address}`, (): Promise<boolean> =>
    onChain("read the wallet", (): Promise<boolean> =>
      wallet.supportsInterface(wallet.interface.getFunction("executeWithin").selector),
    ),
  );
}
