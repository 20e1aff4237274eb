// The proxy through which a daemon under test reaches Anvil. It can misbehave on demand, and act as a real node would.
import { id, toQuantity, Transaction, ZeroHash } from "ethers";
import { RpcServer } from "../../src/net/json-rpc.js";
import { listen } from "./listen.js";

const STATE_READS = /^eth_(?:call|estimateGas|simulateV1|getBalance|getCode|getTransactionCount)$/;
const MAX_TRANSACTION_BYTES = 128 * 1024;

/** Numbers Anvil's blocks as the profile's chain would, with empty blocks between them, so that a test need not mine millions. */
class Heights {
  stretches = [];

  constructor({ firstBlock = 0, blocksPerParent = 1 }) {
    Object.assign(this, { firstBlock, blocksPerParent });
  }

  of(real) {
    const added = this.stretches.reduce((sum, [before, blocks]) => sum + (real >= before ? blocks : 0), 0);
    return this.firstBlock + real * this.blocksPerParent + added;
  }

  /** The last of Anvil's blocks at or before a height. */
  realAt(height, realHead) {
    let real = realHead;
    while (real > 0 && this.of(real) > height) real--;
    return real;
  }
}

/** One request to a node that follows a profile. Its `turn` chooses the backend, as a round-robin load balancer does. */
class Exchange {
  constructor(node, realHead, turn) {
    const { profile, heights } = node;
    const lag = profile.backendLags?.[turn % profile.backendLags.length] ?? 0;
    Object.assign(this, { node, profile, heights, says: profile.says, realHead: Math.max(0, realHead - lag) });
    this.head = heights.of(this.realHead);
  }

  heightOf(tag = "latest") {
    if (tag === "finalized") return Math.max(0, this.head - this.profile.finalizedLag);
    return /^0x/.test(tag) ? Number(tag) : this.head;
  }

  realTag(height) {
    return toQuantity(this.heights.realAt(height, this.realHead));
  }

  renumbered(item) {
    return { ...item, blockNumber: toQuantity(this.heights.of(Number(item.blockNumber))) };
  }

  isPruned(height) {
    return height <= this.head - (this.profile.keptLogs ?? Infinity);
  }

  answer({ method, params }) {
    if (this.profile.lacks?.includes(method))
      return { error: { code: -32601, message: `the method ${method} does not exist/is not available` } };
    if (STATE_READS.test(method)) return this.readState(method, params);
    return this[method]?.(...params) ?? this.node.forward(method, params);
  }

  async readState(method, [first, tag, ...rest]) {
    const height = this.heightOf(tag);
    if (height > this.head) return this.says.noBlock(height);
    if (height <= this.head - this.profile.keptStates) return this.says.noState(height);
    const isPending = tag === "pending" && this.profile.hasNoPool !== true;
    const reply = await this.node.forward(method, [first, isPending ? tag : this.realTag(height), ...rest]);
    return /InvalidFEOpcode/.test(reply.error?.message) ? this.says.invalidOpcode() : reply;
  }

  eth_blockNumber() {
    return { result: toQuantity(this.head) };
  }

  async eth_getBlockByNumber(tag, full) {
    const height = this.heightOf(tag);
    if (height > this.head || (this.profile.prunesHeaders && this.isPruned(height))) return { result: null };
    const { result: block } = await this.node.forward("eth_getBlockByNumber", [this.realTag(height), full]);
    const real = Number(block.number);
    const isReal = this.heights.of(real) === height;
    const parent = height < this.heights.firstBlock ? 0 : real + Number(!isReal);
    const l1BlockNumber = this.profile.blocksPerParent && toQuantity(parent);
    return {
      result: {
        ...block,
        number: toQuantity(height),
        hash: isReal ? block.hash : id(`${block.hash} ${height}`),
        logsBloom: isReal ? block.logsBloom : "0x00",
        l1BlockNumber,
      },
    };
  }

  async eth_getLogs({ fromBlock, toBlock, blockHash, ...filter }) {
    const named = blockHash && (await this.node.forward("eth_getBlockByHash", [blockHash, false])).result;
    const only = named && this.heights.of(Number(named.number));
    if (blockHash !== undefined && !(only <= this.head)) return { error: { code: -32000, message: "unknown block" } };
    const [from, to] = [only ?? this.heightOf(fromBlock), only ?? this.heightOf(toBlock)];
    if (to - from + 1 > this.profile.maxRange) return this.says.range(to - from + 1);
    // A node that lags leaves out the blocks that it lacks, and says nothing.
    const { result } = await this.node.forward("eth_getLogs", [
      { ...filter, fromBlock: this.realTag(from), toBlock: this.realTag(to) },
    ]);
    const logs = result
      .map((log) => this.renumbered(log))
      .filter(({ blockNumber }) => Number(blockNumber) >= from && Number(blockNumber) <= to);
    const needsReceipts =
      this.profile.refusesOnlyMatches && filter.address !== undefined
        ? logs.map((log) => Number(log.blockNumber))
        : [from];
    return needsReceipts.some((height) => this.isPruned(height)) ? this.says.noLogs() : { result: logs };
  }

  async eth_getTransactionReceipt(hash) {
    const { result } = await this.node.forward("eth_getTransactionReceipt", [hash]);
    const receipt = result && {
      ...this.renumbered(result),
      logs: result.logs.map((log) => this.renumbered(log)),
      ...this.profile.receiptFields,
    };
    if (receipt === null || Number(receipt.blockNumber) > this.head || this.isPruned(Number(receipt.blockNumber)))
      return { result: null };
    const isEarly = this.profile.preconfirms && !this.node.preconfirmed.has(hash);
    this.node.preconfirmed.add(hash);
    return { result: isEarly ? { ...receipt, blockHash: ZeroHash, blockNumber: toQuantity(this.head + 1) } : receipt };
  }

  async eth_sendRawTransaction(raw) {
    if (raw.length < 100) return this.node.forward("eth_sendRawTransaction", [raw]);
    const [{ profile, says, node }, { from, nonce, gasLimit, maxPriorityFeePerGas: tip }] = [
      this,
      Transaction.from(raw),
    ];
    if (raw.length / 2 - 1 > MAX_TRANSACTION_BYTES) return says.oversized(raw.length / 2 - 1);
    if (gasLimit > profile.maxGas) return says.highGas(gasLimit);
    if (tip < profile.minTip) return says.lowTip(tip, profile.minTip);
    const next = profile.hasNoPool
      ? Number((await node.forward("eth_getTransactionCount", [from, "latest"])).result)
      : Infinity;
    if (nonce > next) return says.gap(nonce, next);
    const reply = await node.forward("eth_sendRawTransaction", [raw]);
    return /already imported/.test(reply.error?.message) ? says.known() : reply;
  }
}

/**
 * Starts a proxy in front of a chain. Its `profile` may be changed at any time, and without one it answers as Anvil does.
 * `fault` is asked first about each call. It may give "reset", "hang", an HTTP status, or a reply with its `status` and `headers`.
 */
export async function startNode({ url, provider }, profile = undefined) {
  const upstream = new RpcServer(new URL(url));
  const node = {
    profile,
    heights: new Heights(profile ?? {}),
    requests: [],
    preconfirmed: new Set(),
    fault: undefined,
  };
  node.forward = (method, params) =>
    upstream.call({ method, params }, 60_000).catch(({ message }) => ({ status: 502, error: { message } }));
  const realHead = async () => Number((await node.forward("eth_blockNumber", [])).result);

  /** Has this many empty blocks pass, and then one of Anvil's. */
  node.skip = async (blocks) => {
    node.heights.stretches.push([(await realHead()) + 1, blocks]);
    await provider.send("anvil_mine", [1]);
  };
  node.count = (method) => node.requests.filter((call) => call.method === method).length;

  async function replyTo(call, turn) {
    if (node.profile === undefined) return node.forward(call.method, call.params);
    if (turn % node.profile.throttlesEvery === 0) return node.profile.says.throttled();
    return new Exchange(node, await realHead(), turn).answer(call);
  }

  const server = await listen(async (_request, body, response) => {
    const call = JSON.parse(body);
    const turn = node.requests.push(call);
    const reply = (await node.fault?.(call)) || (await replyTo(call, turn));
    if (reply === "reset") return response.destroy();
    if (reply === "hang") return undefined;
    if (typeof reply === "number") return response.writeHead(reply).end();
    const { status = 200, headers, ...rest } = reply;
    return response.writeHead(status, headers).end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...rest }));
  });
  const close = () => [server, upstream].forEach((each) => each.close());
  return Object.assign(node, { url: server.url, close });
}
