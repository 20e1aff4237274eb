// ethers' provider, on top of a chain's RPC URLs.
import { JsonRpcProvider, Network, toQuantity, type JsonRpcError, type Subscriber, type Subscription } from "ethers";
import type { RpcRequest } from "../../net/json-rpc.js";
import { memberAt, spelledInteger } from "../../values/json.js";
import type { Endpoints } from "../endpoints.js";
import { knownChain } from "./known-chains.js";
import { HEAD_REQUEST, STATE_READS } from "./protocol.js";

/** A waiting transaction's receipt is asked for once in this many polling intervals, even if no block was seen. */
const RECHECK_INTERVALS = 4;

/**
 * ethers looks for a receipt when a wait starts, and then at each block that it sees. It can miss a block that is mined in
 * between, and on a local chain no later block may ever come. This provider also looks on a timer.
 */
class RecheckingProvider extends JsonRpcProvider {
  override _getSubscriber(subscription: Subscription): Subscriber {
    const onBlocks = super._getSubscriber(subscription);
    if (subscription.type !== "transaction") return onBlocks;
    const { hash } = subscription;
    const recheck = async (): Promise<void> => {
      const receipt = await this.getTransactionReceipt(hash);
      if (receipt !== null) await this.emit(hash, receipt);
    };
    let timer: NodeJS.Timeout | undefined;
    return {
      start: (): void => {
        onBlocks.start();
        // A recheck that fails is made again at the next tick.
        timer = setInterval(
          (): void => void recheck().catch((): void => undefined),
          RECHECK_INTERVALS * this.pollingInterval,
        ).unref();
      },
      stop(): void {
        clearInterval(timer);
        onBlocks.stop();
      },
      pause: onBlocks.pause.bind(onBlocks),
      resume: onBlocks.resume.bind(onBlocks),
    };
  }
}

const POLL_MS = 250;

export class NodeProvider extends RecheckingProvider {
  /**
   * @param block The block that `latest` stands for. Behind a load balancer, each request could otherwise read another state,
   * and a node that lags would answer from the past without saying so.
   */
  constructor(
    readonly endpoints: Endpoints,
    private readonly block?: number,
  ) {
    // The networks that ethers itself knows come with plugins, and Polygon's asks an outside service for fees.
    const network = new Network(knownChain(endpoints.chainId).names[0] ?? "unknown", endpoints.chainId);
    // Without the cache, two transactions in a row do not get the same nonce.
    super(undefined, network, { staticNetwork: network, cacheTimeout: -1, pollingInterval: POLL_MS });
  }

  override async send(method: string, params: unknown[]): Promise<unknown> {
    if (method === "eth_blockNumber" && this.block !== undefined) return toQuantity(this.block);
    const [first, tag = "latest", ...rest] = params;
    if (method === "eth_getBlockByNumber" && first === "latest" && tag === false) return this.ask(HEAD_REQUEST);
    const block = tag === "latest" && STATE_READS.includes(method) ? await this.latestBlock() : undefined;
    return this.ask({ method, params: block === undefined ? params : [first, toQuantity(block), ...rest] });
  }

  override destroy(): void {
    super.destroy();
    this.endpoints.close();
  }

  protected latestBlock(): Promise<number | undefined> {
    return Promise.resolve(this.block);
  }

  private async ask(request: RpcRequest): Promise<unknown> {
    const reply = await this.endpoints.call(request);
    if (reply.error === undefined) return reply.result;
    const payload = { id: 1, jsonrpc: "2.0", method: request.method, params: [...request.params] } as const;
    throw this.getRpcError(payload, { id: 1, error: reply.error } as JsonRpcError);
  }
}

/** Behind a load balancer, one of so many requests is likely to reach a node that is in step. */
const HEAD_SAMPLES = 8;
const SAMPLE_LIFE_MS = 1000;

/**
 * A command's provider. It reads all state at the highest block that it has heard of, from a head or from a receipt. So a command
 * sees what it has just sent, and what the command before it did.
 */
export class CommandProvider extends NodeProvider {
  private highest = 0;
  private sample: { readonly taken: Promise<unknown>; readonly at: number } | undefined;

  override async send(method: string, params: unknown[]): Promise<unknown> {
    if (method === "eth_blockNumber") return toQuantity(await this.latestBlock());
    const result = await super.send(method, params);
    if (method === "eth_getTransactionReceipt") this.hear(memberAt(result, ["blockNumber"]));
    if (method !== "eth_getTransactionCount" || params[1] !== "pending") return result;
    const mined = await super.send(method, [params[0], "latest"]);
    return (spelledInteger(mined) ?? 0n) > (spelledInteger(result) ?? 0n) ? mined : result;
  }

  protected override async latestBlock(): Promise<number> {
    if (this.sample === undefined || performance.now() - this.sample.at > SAMPLE_LIFE_MS) {
      const ask = async (): Promise<void> => {
        this.hear(await super.send("eth_blockNumber", []));
      };
      const length = this.sample === undefined ? HEAD_SAMPLES : 1;
      this.sample = { taken: Promise.all(Array.from({ length }, ask)), at: performance.now() };
    }
    await this.sample.taken;
    return this.highest;
  }

  private hear(block: unknown): void {
    this.highest = Math.max(this.highest, Number(spelledInteger(block) ?? 0n));
  }
}
