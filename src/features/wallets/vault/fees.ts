// What a transaction offers for its gas, by EIP-1559.
import { toQuantity, type JsonRpcProvider, type Transaction } from "ethers";
import { askNode } from "../../../chains/evm/ask-node.js";
import { onChain, unlessRefused } from "../../../chains/evm/errors.js";
import { PolicyEngineError, UnavailableError } from "../../../error.js";
import { excess, greatest, least } from "../../../values/amounts.js";
import { isObject, spelledInteger } from "../../../values/json.js";
import { unsigned } from "../../../values/shape.js";

export interface Market {
  readonly base: bigint;
  readonly tip: bigint;
}

export interface Fees {
  readonly maxFeePerGas: bigint;
  readonly maxPriorityFeePerGas: bigint;
}

export function fetchMarket(provider: JsonRpcProvider, block: number): Promise<Market> {
  return onChain("read the fees", async (): Promise<Market> => {
    const [header, suggested] = await Promise.all<unknown>([
      provider.send("eth_getBlockByNumber", [toQuantity(block), false]),
      unlessRefused(provider.send("eth_maxPriorityFeePerGas", [])),
    ]);
    if (!isObject(header)) throw new UnavailableError(`failed to read the fees: the node does not have block ${block}`);
    const base = spelledInteger(header.baseFeePerGas);
    if (base === undefined) throw new PolicyEngineError("this chain does not price gas by EIP-1559");
    // Not every node suggests a tip, and every node suggests a whole price.
    const tip =
      spelledInteger(suggested) ??
      excess(await askNode(provider, "read the fees", "eth_gasPrice", [], unsigned(256)), base);
    return { base, tip };
  });
}

/** A fee cap of twice the base fee is still enough after six full blocks. */
export function feesAt({ base, tip }: Market, cap: bigint): Fees {
  return { maxFeePerGas: least(2n * base + tip, cap), maxPriorityFeePerGas: least(tip, cap) };
}

export function feesOf({ maxFeePerGas, maxPriorityFeePerGas }: Transaction): Fees {
  return { maxFeePerGas: maxFeePerGas ?? 0n, maxPriorityFeePerGas: maxPriorityFeePerGas ?? 0n };
}

/**
 * Gives the market's fees within the cap, but at least an eighth above the old fees. A node replaces a transaction only
 * if both fees are a tenth higher.
 */
export function outbidding(old: Fees, market: Market, cap: bigint): Fees {
  const fresh = feesAt(market, cap);
  const raised = (name: keyof Fees): bigint => greatest(fresh[name], old[name] + old[name] / 8n + 1n);
  return { maxFeePerGas: raised("maxFeePerGas"), maxPriorityFeePerGas: raised("maxPriorityFeePerGas") };
}

/** Gives a market with a tip that is twice the last after one refusal, four times the last after two, and so on. */
export function withRaisedTip({ base, tip }: Market, last: Fees, refusals: number): Market {
  return { base, tip: greatest(last.maxPriorityFeePerGas, tip, base / 16n, 1n) << BigInt(refusals) };
}

export function isBehind({ maxFeePerGas, maxPriorityFeePerGas }: Fees, { base, tip }: Market): boolean {
  return maxFeePerGas < base + maxPriorityFeePerGas || maxPriorityFeePerGas < tip;
}

/** Gives the most that a transaction can pay for its gas. */
export function gasCostOf({ gasLimit, maxFeePerGas }: Pick<Transaction, "gasLimit" | "maxFeePerGas">): bigint {
  return gasLimit * (maxFeePerGas ?? 0n);
}
