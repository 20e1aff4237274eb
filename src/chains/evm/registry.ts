import type { ContractRunner, Signer } from "ethers";
import { DOMAIN_NAME, DOMAIN_VERSION } from "../../attestation/statement.js";
import { PolicyEngineError } from "../../error.js";
import { checksummed, type Address } from "../../values/address.js";
import { deployContract, hasCode, standardAddress, type Deployment } from "./deployment.js";
import { isMissingFunction, onChain } from "./errors.js";
import type { PolicyRegistry } from "./typechain/contracts/PolicyRegistry.js";
import { PolicyRegistry__factory } from "./typechain/factories/contracts/PolicyRegistry__factory.js";

/**
 * Gives the address that the registry has on every chain that has CreateX.
 *
 * @example
 * const registry = PolicyRegistry__factory.connect(standardRegistryAddress(), provider);
 */
export function standardRegistryAddress(): Address {
  return standardAddress(PolicyRegistry__factory.bytecode);
}

/**
 * Opens the registry at `address`, after checking that it is one. A transaction to a wrong address would succeed and do
 * nothing.
 */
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

/**
 * Deploys the registry, unless there is one at `known`. A second registry would have none of the first one's templates
 * or sets.
 */
export function deployRegistry(deployer: Signer, known?: Address): Promise<Deployment> {
  const doing = "deploy the registry";
  return onChain(doing, async (): Promise<Deployment> => {
    if (known === undefined || known === standardRegistryAddress() || !(await hasCode(deployer, known)))
      return deployContract(deployer, doing, PolicyRegistry__factory.bytecode);
    await openRegistry(deployer, known);
    return { address: known, standard: false, receipt: undefined };
  });
}

/** The registry's creation code is this many bytes, followed by the code that they deploy. It never changes. */
const CONSTRUCTOR_BYTES = 469;

/** Whether deployed code is the registry's. The constructor fills in its EIP-712 domain, where the compiler pushes a word of zeros. */
export function isRegistryCode(code: string): boolean {
  const compiled = PolicyRegistry__factory.bytecode.slice(2 + 2 * CONSTRUCTOR_BYTES);
  const filled = compiled.replace(
    /7f0{64}/g,
    (push: string, at: number): string => `7f${code.slice(at + 4, at + 2 + push.length)}`,
  );
  return code === `0x${filled}`;
}
