import type { BaseContract } from "ethers";

/** Ignition answers from its journal, which outlives a local chain that was restarted. */
export async function deployedAddress(contract: Pick<BaseContract, "getAddress" | "getDeployedCode">): Promise<string> {
  const address = await contract.getAddress();
  if ((await contract.getDeployedCode()) !== null) return address;
  console.error(
    `Ignition remembers ${address}, but this chain has no contract there. Delete the chain's folders in scripts/ignition/deployments, and run this again.`,
  );
  return process.exit(1);
}
