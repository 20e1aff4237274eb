// Tries one node for all that the daemon will ask of it.
import { toQuantity, type JsonRpcProvider } from "ethers";
import { unixNow } from "../../async/clock.js";
import { firstBlockWhere, MissingBlockError, unlessMissing, type BlockRange } from "../../chains/blocks.js";
import type { Chain, ChainView } from "../../chains/chain.js";
import { askNode } from "../../chains/evm/ask-node.js";
import { fetchLogs } from "../../chains/evm/asset-logs.js";
import { isNotOffered, isRefusal, isServed, nodeMessageOf, onChain, unlessRefused } from "../../chains/evm/errors.js";
import { evmProvider } from "../../chains/evm/family.js";
import { firstKeptBlock } from "../../chains/evm/log-ranges.js";
import { RECENT_BLOCKS } from "../../chains/evm/protocol.js";
import { simulateCalls } from "../../chains/evm/simulate.js";
import { PolicyEngineError, UnavailableError } from "../../error.js";
import { ZERO_ADDRESS } from "../../values/address.js";
import { ZERO_HASH } from "../../values/hex.js";
import { isArray, isObject } from "../../values/json.js";
import { readString } from "../../values/shape.js";
import { fetchMarket } from "../wallets/vault/fees.js";
import { check, fault, ok, warning, type Diagnosis, type Finding } from "./finding.js";

/** No chain that is in use goes so many seconds without a block. */
const STALE_SECONDS = 120;
const LOG_SPANS = [10_000, 5000, 2000, 1000, 500, 100, 50, 10, 1];
/** With a shorter range, catching up after an outage is slow. */
const GOOD_SPAN = 500;
const HEAD_SAMPLES = 6;

/** Rollups finalise within an hour, unless something is wrong. */
const SLOW_FINALITY_SECONDS = 2 * 3600;

const WALLET_REQUESTS = {
  eth_estimateGas: [{ to: ZERO_ADDRESS }],
  eth_getTransactionCount: [ZERO_ADDRESS, "pending"],
  eth_getTransactionByHash: [ZERO_HASH],
  eth_getTransactionReceipt: [ZERO_HASH],
};
const NOT_PERMITTED = /HTTP 40[123]|unauthori[sz]ed|forbidden|not (?:allowed|permitted)|read.?only/i;

const ANOTHER_NODE = "use another node, or list one before this one";

export class NodeChecks {
  private readonly provider: JsonRpcProvider;

  /** @param chain The chain, with this one node. */
  constructor(
    private readonly chain: Chain,
    private readonly view: ChainView,
  ) {
    this.provider = evmProvider(view.node);
  }

  async run(name: string): Promise<Finding[]> {
    const checks = {
      lag: (): Promise<Diagnosis> => this.lag(),
      methods: (): Promise<Diagnosis> => this.methods(),
      finality: (): Promise<Diagnosis> => this.finality(),
      "log range": (): Promise<Diagnosis> => this.logRange(),
      "log history": (): Promise<Diagnosis> => this.logHistory(),
      "state history": (): Promise<Diagnosis> => this.stateHistory(),
      simulation: (): Promise<Diagnosis> => this.simulation(),
      fees: (): Promise<Diagnosis> => this.fees(),
    };
    const findings: Finding[] = [];
    for (const [subject, run] of Object.entries(checks))
      findings.push(await check(`${name}: ${subject}`, ANOTHER_NODE, run));
    if (this.chain.endpoints.all[0]?.restsUntil === 0) return findings;
    const limited = warning(
      "it limited the rate of these few checks",
      "raise the provider's quota, or list another node to fail over to",
    );
    return [...findings, { subject: `${name}: rate limit`, ...limited }];
  }

  private async lag(): Promise<Diagnosis> {
    const { node, head } = this.view;
    const age = unixNow() - head.timestamp;
    if (age > STALE_SECONDS)
      return fault(
        `its latest block, ${head.number}, is ${age} s old`,
        "let the node catch up, and check this machine's clock",
      );
    if (age < -STALE_SECONDS)
      return warning(
        `its latest block is ${-age} s ahead of this machine's clock`,
        "set this machine's clock, since expiries are read from both",
      );
    let [highest, fall] = [head.number, 0];
    for (let sample = 0; sample < HEAD_SAMPLES; sample++) {
      const { number } = await node.fetchHeader("latest");
      [highest, fall] = [Math.max(highest, number), Math.max(fall, highest - number)];
    }
    return fall === 0
      ? ok(`its latest block, ${head.number}, is ${Math.max(0, age)} s old`)
      : warning(
          `its head went back by ${fall} blocks between two requests, so some requests will wait for a block`,
          "have its load balancer keep to nodes that are in step",
        );
  }

  private async methods(): Promise<Diagnosis> {
    const ask = (method: string, params: unknown[]): Promise<unknown> =>
      onChain(`call ${method}`, (): Promise<unknown> => this.provider.send(method, params));
    await ask("eth_getCode", [ZERO_ADDRESS, "latest"]);
    await ask("eth_call", [{ to: ZERO_ADDRESS, data: "0x" }, "latest"]);
    const lacking: string[] = [];
    for (const [method, params] of Object.entries(WALLET_REQUESTS))
      if (!(await isServed(ask(method, params)))) lacking.push(method);
    // These bytes are no transaction, so every node refuses them. Only its reason is of interest.
    await ask("eth_sendRawTransaction", ["0x02"]).catch((error: unknown): void => {
      if (!isRefusal(error) || isNotOffered(error) || NOT_PERMITTED.test(nodeMessageOf(error) ?? ""))
        lacking.push("eth_sendRawTransaction");
    });
    return lacking.length === 0
      ? ok("it has all that the daemon calls")
      : warning(
          `it refuses ${lacking.join(", ")}, which wallets need`,
          "for wallets, use a node or a key that allows those",
        );
  }

  private async finality(): Promise<Diagnosis> {
    const { chain, view } = this;
    if (chain.confirmations !== "finalized") return ok(`a block is acted on after ${chain.confirmations} more`);
    const block = await unlessMissing(chain.confirmedBlock(view));
    if (block === undefined)
      return fault(
        "it has no finalized block, so nothing would be settled",
        "set the chain's confirmations to a number",
      );
    const [blocks, seconds] = [view.head.number - block.number, view.head.timestamp - block.timestamp];
    const text = `its finalized block is ${blocks} blocks and ${seconds} s behind its head`;
    return seconds > SLOW_FINALITY_SECONDS
      ? warning(`${text}, and nothing newer is settled`, "check the node's link to its consensus client or to L1")
      : ok(text);
  }

  /** No contract has the zero address, so the answer is empty however long the range is. */
  private logsOf(range: BlockRange): Promise<unknown> {
    return fetchLogs(this.provider, { address: [ZERO_ADDRESS], topics: [] }, range);
  }

  private async logRange(): Promise<Diagnosis> {
    const toBlock = this.view.head.number;
    for (const span of LOG_SPANS) {
      const range = { fromBlock: Math.max(0, toBlock - span + 1), toBlock };
      if (!(await isServed(this.logsOf(range)))) continue;
      if (range.fromBlock === 0) return ok("it serves the logs of the whole chain in one query");
      const text = `it serves logs ${span} blocks at a time`;
      return span >= GOOD_SPAN
        ? ok(text)
        : warning(
            `${text}, so catching up and \`audit\` are slow`,
            `use a node or a plan that serves ${GOOD_SPAN} or more`,
          );
    }
    await this.logsOf({ fromBlock: toBlock, toBlock });
    return warning("it serves logs only at times", ANOTHER_NODE);
  }

  /** Some nodes give no logs, and no error, for a block that they have pruned. The block's bloom filter shows that it had some. */
  private async demandLogs(block: number): Promise<void> {
    const ask = (method: string, ...params: unknown[]): Promise<unknown> =>
      onChain("read logs", (): Promise<unknown> => this.provider.send(method, params));
    const tag = toQuantity(block);
    const header = await ask("eth_getBlockByNumber", tag, false);
    if (!isObject(header)) throw new MissingBlockError(`it does not have block ${block}`);
    const logs =
      typeof header.logsBloom !== "string" || /^0x0*$/.test(header.logsBloom)
        ? undefined
        : await unlessRefused(ask("eth_getLogs", { fromBlock: tag, toBlock: tag }));
    if (isArray(logs) && logs.length === 0)
      throw new MissingBlockError(`it gives no logs for block ${block}, which has some`);
  }

  private async logHistory(): Promise<Diagnosis> {
    const toBlock = this.view.head.number;
    const read = async (range: BlockRange): Promise<unknown> => {
      await this.demandLogs(range.toBlock);
      return this.logsOf(range);
    };
    await read({ fromBlock: toBlock, toBlock });
    const first = await firstKeptBlock(this.provider, { fromBlock: 1, toBlock }, toBlock, read);
    if (first <= 1) return ok("it has the logs of every block");
    return warning(
      `it has pruned the logs before block ${first}, and keeps those of ${toBlock - first + 1} blocks`,
      "enrol each client soon after it is bound, or else upload its template and its intent",
    );
  }

  private async stateHistory(): Promise<Diagnosis> {
    const toBlock = this.view.head.number;
    const read = (block: number): Promise<unknown> =>
      askNode(this.provider, "read a balance", "eth_getBalance", [ZERO_ADDRESS, toQuantity(block)], readString);
    await read(toBlock);
    const first = await firstBlockWhere({ fromBlock: 0, toBlock }, (block: number): Promise<boolean> =>
      isServed(read(block)),
    );
    const text =
      first === 0 ? "it has the state of every block" : `it has the state of the last ${toBlock - first + 1} blocks`;
    // The oldest states are pruned while they are counted.
    return first === 0 || toBlock - first >= RECENT_BLOCKS / 2
      ? ok(text)
      : warning(
          `${text}, so what a wallet sends may be counted at its worst`,
          `use a node that keeps ${RECENT_BLOCKS} or more`,
        );
  }

  private async simulation(): Promise<Diagnosis> {
    const { number, timestamp } = this.view.head;
    const results = await simulateCalls(this.provider, [{ to: ZERO_ADDRESS, data: "0x" }], number, timestamp + 1);
    return results === "not-offered"
      ? warning(
          "it has no eth_simulateV1, so a wallet's rules cannot see what a contract call moves",
          "for wallets, use a node that has it",
        )
      : ok("it has eth_simulateV1");
  }

  private async fees(): Promise<Diagnosis> {
    const { maxFeePerGas } = this.chain.sending;
    try {
      const { base } = await fetchMarket(this.provider, this.view.head.number);
      return base > maxFeePerGas
        ? warning(
            `the base fee, ${base} wei, is above the chain's maxFeePerGas, so vault wallets cannot send`,
            "raise maxFeePerGas",
          )
        : ok(`the base fee is ${base} wei`);
    } catch (error: unknown) {
      if (error instanceof UnavailableError || !(error instanceof PolicyEngineError)) throw error;
      return warning(`${error.message}, so vault wallets cannot send on it`, "use contract wallets on this chain");
    }
  }
}
