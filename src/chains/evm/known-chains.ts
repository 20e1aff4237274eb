/** The names that a request may give in place of a chain ID. */
const NAMES: Readonly<Record<string, readonly string[]>> = {
  1: ["ethereum", "ethereum-mainnet", "mainnet"],
  10: ["optimism", "optimism-mainnet"],
  56: ["bsc", "bsc-mainnet"],
  137: ["polygon", "polygon-mainnet"],
  8453: ["base", "base-mainnet"],
  31337: ["local", "localhost", "anvil", "hardhat"],
  42161: ["arbitrum", "arbitrum-mainnet"],
  43114: ["avalanche", "avalanche-mainnet"],
  84532: ["base-sepolia"],
  421614: ["arbitrum-sepolia"],
  11155111: ["sepolia", "ethereum-sepolia"],
};

const COINS: Readonly<Record<string, string>> = { 56: "BNB", 137: "POL", 43114: "AVAX" };

export function chainNames(chainId: bigint): readonly string[] {
  return NAMES[String(chainId)] ?? [];
}

/** The symbol of a chain's own coin, or undefined for a chain that is not well known. */
export function coinSymbol(chainId: bigint): string | undefined {
  return chainNames(chainId).length === 0 ? undefined : (COINS[String(chainId)] ?? "ETH");
}

const ONE_COIN = 10n ** 18n;

/** Where the coin is not ether, a budget that is worth about as much. */
const FEE_BUDGETS: Readonly<Record<string, bigint>> = { BNB: ONE_COIN / 5n, POL: 500n * ONE_COIN, AVAX: 5n * ONE_COIN };

/** The wei that a vault wallet may pay in fees in a day, unless a setting or a rule says otherwise. It is 0.05 ether. */
export function defaultFeeBudget(chainId: bigint): bigint {
  return FEE_BUDGETS[coinSymbol(chainId) ?? ""] ?? ONE_COIN / 20n;
}
