// How an EVM node's replies are judged, so that a request can fail over to another node or wait for a block.
import type { RpcReply, RpcRequest } from "../../net/json-rpc.js";
import { isObject, memberAt, spelledInteger } from "../../values/json.js";
import type { BlockHeader } from "../blocks.js";
import type { RpcProtocol, Verdict } from "../endpoint.js";
import {
  BLOCK_NOT_FOUND,
  EXECUTION_FAILED,
  GAS_NOT_ALLOWED,
  METHOD_NOT_FOUND,
  METHOD_NOT_OFFERED,
  PRUNED,
  RATE_LIMITED,
  SHORT_OF_FUNDS,
} from "./node-words.js";

/** The methods whose second parameter is the block whose state they read. */
export const STATE_READS = [
  "eth_call",
  "eth_estimateGas",
  "eth_simulateV1",
  "eth_getBalance",
  "eth_getCode",
  "eth_getTransactionCount",
];

/** Every kind of node keeps the state and the logs of at least this many blocks. */
export const RECENT_BLOCKS = 64;

/** Nodes behind one load balancer are seconds apart, which on the quickest chains is this many blocks. */
const LAG_BLOCKS = 256;

/** A refusal in these words is not a sign that the node lags. */
const OTHER_CAUSES = [METHOD_NOT_OFFERED, PRUNED, SHORT_OF_FUNDS, GAS_NOT_ALLOWED];

export const HEAD_REQUEST: RpcRequest = { method: "eth_getBlockByNumber", params: ["latest", false] };

/** Gives undefined unless the JSON is a block. */
export function headerIn(json: unknown): BlockHeader | undefined {
  const { number, hash, timestamp } = isObject(json) ? json : {};
  const [height, time] = [spelledInteger(number), spelledInteger(timestamp)];
  if (height === undefined || time === undefined || typeof hash !== "string") return undefined;
  return { number: Number(height), hash, timestamp: Number(time) };
}

/** Gives the newest block that a request names by its number. */
function blockNamedBy({ method, params: [first, second] }: RpcRequest): bigint | undefined {
  if (method === "eth_getLogs") return spelledInteger(memberAt(first, ["toBlock"]));
  if (method === "eth_getBlockByNumber") return spelledInteger(first);
  return STATE_READS.includes(method) ? spelledInteger(second) : undefined;
}

function judge(request: RpcRequest, reply: RpcReply, highest: number): Verdict {
  const { method } = request;
  const missing = (): Verdict => ((blockNamedBy(request) ?? highest) > highest - LAG_BLOCKS ? "behind" : "refused");
  if (reply.error === undefined) {
    if (reply.result !== null || !method.startsWith("eth_get")) return "answer";
    // Another node may have the receipt that this one has pruned, or has yet to make.
    return method === "eth_getBlockByNumber" && blockNamedBy(request) !== undefined ? missing() : "refused";
  }
  const { code, message } = reply.error;
  // A contract chooses the text of its revert, and a pool's refusal is the broadcaster's to read.
  if (STATE_READS.includes(method) && (code === 3 || EXECUTION_FAILED.test(message))) return "answer";
  if (method === "eth_sendRawTransaction") return "refused";
  if (code === 429 || RATE_LIMITED.test(message)) return "throttled";
  if (BLOCK_NOT_FOUND.test(message)) return missing();
  // Whatever else a node says of the newest state may be its own way of saying that it lags.
  const isOfNewState = method !== "eth_getLogs" && (blockNamedBy(request) ?? -Infinity) > highest - RECENT_BLOCKS / 2;
  const isExplained = code === METHOD_NOT_FOUND || OTHER_CAUSES.some((words: RegExp): boolean => words.test(message));
  return isOfNewState && !isExplained ? "behind" : "refused";
}

export const EVM_PROTOCOL: RpcProtocol = {
  chainIdRequest: { method: "eth_chainId", params: [] },
  headRequest: HEAD_REQUEST,
  chainIdIn: (result: unknown): bigint | undefined =>
    typeof result === "string" && /^0x[0-9a-f]{1,64}$/i.test(result) ? BigInt(result) : undefined,
  headIn: (request: RpcRequest, result: unknown): BlockHeader | undefined =>
    request === HEAD_REQUEST ? headerIn(result) : undefined,
  judge,
};
