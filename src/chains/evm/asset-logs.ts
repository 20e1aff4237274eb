// Reads the events by which tokens, NFTs and Permit2 report what moved and what was allowed. A simulation and a mined
// receipt are read alike.
import { toQuantity, type JsonRpcProvider } from "ethers";
import { amountOf, distinctAllowances, type AllowanceKey, type AssetAmount } from "../../attestation/effects.js";
import { PERMIT2, ZERO_ADDRESS, type Address } from "../../values/address.js";
import { fixedWidth, keccak256, utf8, type Hash, type Hex } from "../../values/hex.js";
import { listOf, readAddress, readHash, readHex, readObject, readString } from "../../values/shape.js";
import type { BlockHeader, BlockRange } from "../blocks.js";
import { askNode } from "./ask-node.js";
import { wordsIn } from "./token-reads.js";

export interface EventLog {
  readonly address: Address;
  readonly topics: readonly string[];
  readonly data: string;
}

export interface AssetTransfer extends AssetAmount {
  readonly from: Address;
  readonly to: Address;
}

/** A transfer or an approval of an NFT. `from` is its owner. */
export interface NftEvent {
  readonly collection: Address;
  /** It is null for several NFTs at once. */
  readonly tokenId: bigint | null;
  readonly from: Address;
  readonly to: Address;
  readonly kind: "transfer" | "approval" | "operator";
}

export interface AssetLogs {
  readonly transfers: AssetTransfer[];
  readonly nfts: NftEvent[];
  /** The allowances that were set. Some tokens also log one whenever it is drawn on, so this does not show a grant. */
  readonly approvals: (AllowanceKey & { readonly owner: Address })[];
}

const topicOf = (signature: string): Hash => keccak256(utf8(signature));

export const TOPICS = {
  transfer: topicOf("Transfer(address,address,uint256)"),
  approval: topicOf("Approval(address,address,uint256)"),
  approvalForAll: topicOf("ApprovalForAll(address,address,bool)"),
  transferSingle: topicOf("TransferSingle(address,address,address,uint256,uint256)"),
  transferBatch: topicOf("TransferBatch(address,address,address,uint256[],uint256[])"),
  permit2Approval: topicOf("Approval(address,address,address,uint160,uint48)"),
  permit2Permit: topicOf("Permit(address,address,address,uint160,uint48,uint48)"),
};

/** Transfers of the chain's own coin are logged from the first of these by `traceTransfers`, and from the second under EIP-7708. */
const COIN_EMITTERS = [`0x${"e".repeat(40)}`, `0x${"f".repeat(39)}e`];

export function topicOfAddress(address: Address): Hex {
  return `0x${fixedWidth(BigInt(address), 32)}`;
}

/** Reads a log as a node gives it. */
export function readEventLog(json: unknown, name: string): EventLog {
  const { address, topics, data } = readObject(json, name);
  return {
    address: readAddress(readString(address, name).toLowerCase(), name),
    topics: listOf(readHash)(topics, name),
    data: readHex(data, name),
  };
}

function addEvent(logs: AssetLogs, { address, topics, data }: EventLog): void {
  // Some old tokens index none of an event's arguments.
  const words = [...topics.slice(1).map(BigInt), ...wordsIn(data, 3)];
  const party = (index: number): Address => `0x${fixedWidth(BigInt.asUintN(160, words[index] ?? 0n), 20)}` as Address;
  const [[topic], [, , third], isNft] = [topics, words, topics.length === 4];
  if (third === undefined) return;
  const [from, to] = [party(0), party(1)];
  if (topic === TOPICS.transfer || topic === TOPICS.approval) {
    const kind = topic === TOPICS.transfer ? "transfer" : "approval";
    if (isNft) logs.nfts.push({ collection: address, tokenId: third, from, to, kind });
    else if (kind === "approval") logs.approvals.push({ owner: from, asset: address, spender: to });
    else if (third > 0n)
      logs.transfers.push({ asset: COIN_EMITTERS.includes(address) ? ZERO_ADDRESS : address, from, to, amount: third });
  } else if (topic === TOPICS.approvalForAll && third !== 0n) {
    logs.nfts.push({ collection: address, tokenId: null, from, to, kind: "operator" });
  } else if (topic === TOPICS.transferSingle || topic === TOPICS.transferBatch) {
    const tokenId = topic === TOPICS.transferSingle ? (words[3] ?? null) : null;
    logs.nfts.push({ collection: address, tokenId, from: party(1), to: party(2), kind: "transfer" });
  } else if ((topic === TOPICS.permit2Approval || topic === TOPICS.permit2Permit) && address === PERMIT2) {
    // Any contract could log this about any token, so only Permit2 itself is believed.
    logs.approvals.push({ owner: from, asset: party(1), spender: party(2), permit2: address });
  }
}

export function readAssetLogs(events: readonly EventLog[]): AssetLogs {
  const logs: AssetLogs = { transfers: [], nfts: [], approvals: [] };
  for (const event of events) addEvent(logs, event);
  return logs;
}

/** By how much the logs say that a wallet's balance of an asset fell. It is negative for a gain. */
export function loggedLoss(transfers: readonly AssetTransfer[], wallet: Address, asset: Address): bigint {
  const total = (side: "from" | "to"): bigint =>
    amountOf(
      transfers.filter((each: AssetTransfer): boolean => each[side] === wallet),
      asset,
    );
  return total("from") - total("to");
}

/** The allowances of a wallet that the logs name, each once. */
export function allowancesLogged({ approvals }: AssetLogs, wallet: Address): AllowanceKey[] {
  return distinctAllowances(
    approvals.flatMap(({ owner, ...key }: AssetLogs["approvals"][number]): AllowanceKey | [] =>
      owner === wallet ? key : [],
    ),
  );
}

export interface MinedLog extends EventLog {
  readonly transaction: string;
}

export interface LogFilter {
  readonly address: readonly Address[];
  readonly topics: readonly (string | readonly string[] | null)[];
}

/** Reads the logs of a range, or of one block. A node that lacks a block says so when asked by its hash, and may not for a range. */
export async function fetchLogs(
  provider: JsonRpcProvider,
  filter: LogFilter,
  blocks: BlockRange | BlockHeader,
): Promise<MinedLog[]> {
  const range =
    "hash" in blocks
      ? { blockHash: blocks.hash }
      : { fromBlock: toQuantity(blocks.fromBlock), toBlock: toQuantity(blocks.toBlock) };
  const read = (json: unknown, name: string): MinedLog => ({
    ...readEventLog(json, name),
    transaction: readHash(readObject(json, name).transactionHash, name),
  });
  return askNode(provider, "read logs", "eth_getLogs", [{ ...filter, ...range }], listOf(read));
}
