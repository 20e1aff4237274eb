// The one table of the chains that the product knows by name. docs/nodes.md shows it, and a test holds the two together.
import type { ChainFacts } from "../family.js";

/**
 * What a transaction pays beyond EIP-1559's fee for its gas. `eip-1559` is nothing. Arbitrum charges for its data on L1 as
 * more gas. The OP Stack and Scroll charge for that apart, and a contract on the chain quotes the charge.
 */
export type FeeModel = "eip-1559" | "arbitrum" | "op-stack" | "scroll";

export interface KnownChain extends ChainFacts {
  /** The symbol of the chain's own coin. */
  readonly coin: string | undefined;
  /** It is undefined where the chain has to be asked. */
  readonly feeModel: FeeModel | undefined;
}

const ONE_COIN = 10n ** 18n;

/** EIP-7825 caps the gas of one transaction. */
const MAX_GAS = 2n ** 24n;

const UNKNOWN: KnownChain = {
  names: [],
  coin: undefined,
  confirmations: 12,
  feeModel: undefined,
  feeBudget: ONE_COIN / 20n,
  maxGas: MAX_GAS,
};

// A number of confirmations is about 144 seconds, as twelve of Ethereum's blocks are. A chain that finalises its blocks within
// seconds is followed by its own word. Where the coin is not ether, the fee budget is worth about as much as ether's.
const ETHEREUM: KnownChain = { ...UNKNOWN, coin: "ETH", feeModel: "eip-1559" };
const OP_STACK: KnownChain = { ...ETHEREUM, confirmations: 72, feeModel: "op-stack" };
const ARBITRUM: KnownChain = { ...ETHEREUM, confirmations: 576, feeModel: "arbitrum", maxGas: 32_000_000n };
const BSC: KnownChain = { ...ETHEREUM, coin: "BNB", confirmations: "finalized", feeBudget: ONE_COIN / 5n };
const POLYGON: KnownChain = { ...ETHEREUM, coin: "POL", confirmations: "finalized", feeBudget: 500n * ONE_COIN };
const AVALANCHE: KnownChain = { ...ETHEREUM, coin: "AVAX", confirmations: "finalized", feeBudget: 5n * ONE_COIN };

export const KNOWN_CHAINS: Readonly<Record<string, KnownChain>> = {
  1: { ...ETHEREUM, names: ["ethereum", "ethereum-mainnet", "mainnet"] },
  10: { ...OP_STACK, names: ["optimism", "optimism-mainnet"] },
  56: { ...BSC, names: ["bsc", "bsc-mainnet"] },
  97: { ...BSC, names: ["bsc-testnet"], coin: "tBNB" },
  100: { ...ETHEREUM, names: ["gnosis"], coin: "xDAI", confirmations: 29, feeBudget: 150n * ONE_COIN },
  130: { ...OP_STACK, names: ["unichain"], confirmations: 144 },
  137: { ...POLYGON, names: ["polygon", "polygon-mainnet"] },
  8453: { ...OP_STACK, names: ["base", "base-mainnet"] },
  31337: { ...UNKNOWN, names: ["local", "localhost", "anvil", "hardhat"], coin: "ETH" },
  42161: { ...ARBITRUM, names: ["arbitrum", "arbitrum-mainnet"] },
  43113: { ...AVALANCHE, names: ["avalanche-fuji"] },
  43114: { ...AVALANCHE, names: ["avalanche", "avalanche-mainnet"] },
  80002: { ...POLYGON, names: ["polygon-amoy"] },
  84532: { ...OP_STACK, names: ["base-sepolia"] },
  421614: { ...ARBITRUM, names: ["arbitrum-sepolia"] },
  534352: { ...ETHEREUM, names: ["scroll"], confirmations: 144, feeModel: "scroll" },
  11155111: { ...ETHEREUM, names: ["sepolia", "ethereum-sepolia"] },
  11155420: { ...OP_STACK, names: ["optimism-sepolia"] },
};

/** A chain that is not in the table has no name and no coin, and Ethereum's defaults. */
export function knownChain(chainId: bigint): KnownChain {
  return KNOWN_CHAINS[String(chainId)] ?? UNKNOWN;
}
