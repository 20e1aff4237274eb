// A mined transaction, with all that it cost.
import type { Hash } from "../../values/hex.js";
import { memberAt } from "../../values/json.js";
import { listOf, readHash, readObject, unsigned } from "../../values/shape.js";
import { unlessMissing, type BlockHeader } from "../blocks.js";
import type { ChainView } from "../chain.js";
import { fromNode } from "./ask-node.js";
import { readAssetLogs, readEventLog, type AssetLogs } from "./asset-logs.js";
import { onChain, unlessRefused } from "./errors.js";
import { evmProvider } from "./family.js";
import { RECENT_BLOCKS } from "./protocol.js";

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

function readMined(
  json: unknown,
  name: string,
): Omit<MinedTransaction, "block"> & { readonly number: number; readonly blockHash: unknown } {
  const fields = readObject(json, name);
  const number = (key: string): bigint => quantity(fields[key], `${name}.${key}`);
  // Arbitrum charges for L1 as gas. The OP Stack and Scroll charge apart.
  const orZero = (key: string): bigint => ((fields[key] ?? null) === null ? 0n : number(key));
  const scaled = number("gasUsed") * orZero("operatorFeeScalar");
  // The Jovian upgrade, whose receipts have this field, changed the unit of the operator's scalar.
  const operatorFee =
    orZero("operatorFeeConstant") + ("daFootprintGasScalar" in fields ? scaled * 100n : scaled / 1_000_000n);
  return {
    hash: readHash(fields.transactionHash, `${name}.transactionHash`),
    number: Number(number("blockNumber")),
    blockHash: fields.blockHash,
    succeeded: number("status") === 1n,
    gasUsed: number("gasUsed"),
    fee: number("gasUsed") * number("effectiveGasPrice") + orZero("l1Fee") + operatorFee,
    logs: readAssetLogs(listOf(readEventLog)(fields.logs, `${name}.logs`)),
  };
}

/**
 * Gives undefined if the node has no receipt of the transaction in the view's chain. A receipt can come before its block, as Base's
 * do, or be left over from a block that was reorganised away. One that was pruned is null on some nodes, and an error on others.
 */
export async function fetchMined({ node, head }: ChainView, hash: string): Promise<MinedTransaction | undefined> {
  const provider = evmProvider(node);
  const json = await unlessRefused(
    onChain("read a receipt", (): Promise<unknown> => provider.send("eth_getTransactionReceipt", [hash])),
  );
  if ((memberAt(json, ["blockNumber"]) ?? null) === null) return undefined;
  const mined = fromNode("read a receipt", readMined, json);
  if (mined.number > head.number) return undefined;
  const block = mined.number === head.number ? head : await unlessMissing(node.fetchHeader(mined.number));
  // Only a recent receipt can be left over, and some chains' receipts never have their header's hash.
  const isInChain = block?.hash === mined.blockHash || head.number - mined.number > RECENT_BLOCKS;
  return block !== undefined && isInChain ? { ...mined, block } : undefined;
}
