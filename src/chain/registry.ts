import {
  AbiCoder,
  concat,
  getCreate2Address,
  id,
  keccak256,
  type ContractRunner,
  type Provider,
  type Signer,
  type TransactionReceipt,
  type TransactionResponse,
} from "ethers";
import { DOMAIN_NAME, DOMAIN_VERSION } from "../attestation/statement.js";
import { PolicyEngineError } from "../error.js";
import { checksummed, type Address } from "../values/address.js";
import { isMissingFunction, onChain } from "./errors.js";
import { REGISTRY_SALT } from "./registry-salt.js";
import { mine } from "./transaction.js";
import type { PolicyRegistry } from "./typechain/contracts/PolicyRegistry.js";
import { PolicyRegistry__factory } from "./typechain/factories/contracts/PolicyRegistry__factory.js";

/** CreateX, the factory behind Ignition's `create2` strategy. It has this address on every chain that has it. */
export const CREATE_X = "0xba5Ed099633D3B313e4D5F7bdc1305d3c28ba5Ed";

/** Where the registry is on every chain that has CreateX. CreateX hashes the salt before it uses it. */
export function standardRegistryAddress(): Address {
  return getCreate2Address(
    CREATE_X,
    keccak256(REGISTRY_SALT),
    keccak256(PolicyRegistry__factory.bytecode),
  ).toLowerCase() as Address;
}

export function providerOf(runner: ContractRunner | null): Provider {
  if (!runner?.provider) throw new PolicyEngineError("the signer is not connected to a provider");
  return runner.provider;
}

export async function hasCode(runner: ContractRunner, address: string): Promise<boolean> {
  return (await providerOf(runner).getCode(address)) !== "0x";
}

/** The registry at `address`, once it has said that it is one. A transaction to a wrong address would succeed and do nothing. */
export async function openRegistry(runner: ContractRunner, address: Address): Promise<PolicyRegistry> {
  const registry = PolicyRegistry__factory.connect(address, runner);
  return onChain("read the registry", async (): Promise<PolicyRegistry> => {
    if (!(await hasCode(runner, address))) {
      throw new PolicyEngineError(
        `there is no registry at ${checksummed(address)} on this chain; deploy one, or give its address`,
      );
    }
    try {
      const { name, version } = await registry.eip712Domain();
      if (name === DOMAIN_NAME && version === DOMAIN_VERSION) return registry;
    } catch (error: unknown) {
      if (!isMissingFunction(error)) throw error;
    }
    throw new PolicyEngineError(`the contract at ${checksummed(address)} is not a PolicyRegistry`);
  });
}

export interface Deployment {
  readonly address: Address;
  /** Whether it is at the standard address. */
  readonly standard: boolean;
  /** Undefined if it was there already. */
  readonly receipt: TransactionReceipt | undefined;
}

/**
 * Deploys the registry at the standard address, or at an ordinary one on a chain without CreateX.
 * @param known Where the caller may have one already. A second registry would have none of its templates or sets.
 */
export async function deployRegistry(deployer: Signer, known?: Address): Promise<Deployment> {
  const doing = "deploy the registry";
  const address = standardRegistryAddress();
  const { bytecode } = PolicyRegistry__factory;
  return onChain(doing, async (): Promise<Deployment> => {
    if (known !== undefined && known !== address && (await hasCode(deployer, known))) {
      await openRegistry(deployer, known);
      return { address: known, standard: false, receipt: undefined };
    }
    if (await hasCode(deployer, address)) return { address, standard: true, receipt: undefined };
    if (!(await hasCode(deployer, CREATE_X))) {
      const receipt = await mine(doing, (): Promise<TransactionResponse> =>
        deployer.sendTransaction({ data: bytecode }),
      );
      return { address: String(receipt.contractAddress).toLowerCase() as Address, standard: false, receipt };
    }
    const selector = id("deployCreate2(bytes32,bytes)").slice(0, 10);
    const data = concat([selector, AbiCoder.defaultAbiCoder().encode(["bytes32", "bytes"], [REGISTRY_SALT, bytecode])]);
    const receipt = await mine(doing, (): Promise<TransactionResponse> =>
      deployer.sendTransaction({ to: CREATE_X, data }),
    );
    await openRegistry(deployer, address);
    return { address, standard: true, receipt };
  });
}
