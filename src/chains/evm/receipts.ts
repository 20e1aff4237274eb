// A mined transaction, with all that it cost.
import type { JsonRpcProvider } from "ethers";
import type { Hash } from "../../values/hex.js";
import { listOf, nullable, readHash, readObject, unsigned } from "../../values/shape.js";
import type { BlockHeader } from "../family.js";
import { askNode } from "./ask-node.js";
import { readAssetLogs, readEventLog, type AssetLogs } from "./asset-logs.js";
import { fetchHeader } from "./blocks.js";

export interface MinedTransaction {
  readonly hash: Hash;
  readonly block: BlockHeader;
  readonly succeeded: boolean;
  readonly gasUsed: bigint;
  /** In wei. On a rollup it includes the fee for its data on L1. */
  readonly fee: bigint;
  readonly logs: AssetLogs;
}

const quantity = unsigned(256);

function readMined(json: unknown, name: string): Omit<MinedTransaction, "block"> & { readonly number: number } {
  const fields = readObject(json, name);
  const number = (key: string): bigint => quantity(fields[key], `${name}.${key}`);
  // Arbitrum charges for L1 as gas. The OP Stack and Scroll charge apart.
  const dataFee = (fields.l1Fee ?? null) === null ? 0n : number("l1Fee");
  return {
    hash: readHash(fields.transactionHash, `${name}.transactionHash`),
    number: Number(number("blockNumber")),
    succeeded: number("status") === 1n,
    gasUsed: number("gasUsed"),
    fee: number("gasUsed") * number("effectiveGasPrice") + dataFee,
    logs: readAssetLogs(listOf(readEventLog)(fields.logs, `${name}.logs`)),
  };
}

/** Gives undefined if the node has no receipt of the transaction. */
export async function fetchMined(provider: JsonRpcProvider, hash: string): Promise<MinedTransaction | undefined> {
  const mined = await askNode(provider, "read a receipt", "eth_getTransactionReceipt", [hash], nullable(readMined));
  return mined === null ? undefined : { ...mined, block: await fetchHeader(provider, mined.number) };
}
