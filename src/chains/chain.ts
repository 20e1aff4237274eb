// The daemon's connection to one chain, and what it remembers of the chain's head.
import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import { unixNow } from "../async/clock.js";
import { Coalescer } from "../async/coalescer.js";
import { messageOf, PolicyEngineError, UnavailableError } from "../error.js";
import { refuse } from "../values/shape.js";
import { alternatives } from "../values/text.js";
import type { BlockHeader, ChainFamily, ChainNode } from "./family.js";
import { CHAIN_DEFAULTS, type ChainSettings } from "./settings.js";

/** A chain as it stood at one head. */
export interface ChainView {
  readonly node: ChainNode;
  readonly head: BlockHeader;
  /** Reads something only once for as long as this block is the head. A failed read is not kept. */
  once<T>(key: string, read: () => Promise<T>): Promise<T>;
}

/** With this many requests in hand, they may share a head that is a moment old. */
const CROWD = 16;

class WrongChainError extends UnavailableError {}

export class Chain {
  readonly names: readonly string[];
  readonly confirmations: number | "finalized";
  readonly pollMs: number;
  readonly sending: Pick<ChainSettings, "feeBudget" | "walletDelegate"> & {
    readonly maxFeePerGas: bigint;
    readonly replaceAfterMs: number;
  };
  readonly faucet: bigint | undefined;
  private readonly looks = new Coalescer<ChainView>();
  private latest: { view: ChainView; askedAt: number } | undefined;

  private inHand = 0;

  private constructor(
    readonly family: ChainFamily,
    readonly chainId: bigint,
    private readonly settings: ChainSettings,
    private node?: ChainNode,
  ) {
    this.names = [...(settings.name === undefined ? [] : [settings.name.toLowerCase()]), ...family.namesOf(chainId)];
    this.confirmations = settings.confirmations ?? CHAIN_DEFAULTS.confirmations;
    this.pollMs = settings.pollMs ?? CHAIN_DEFAULTS.pollMs;
    const { maxFeePerGas = CHAIN_DEFAULTS.maxFeePerGas, replaceAfterMs = CHAIN_DEFAULTS.replaceAfterMs } = settings;
    this.sending = {
      maxFeePerGas,
      replaceAfterMs,
      feeBudget: settings.feeBudget,
      walletDelegate: settings.walletDelegate,
    };
    this.faucet = settings.faucet;
  }

  /** Connects to a chain. If the settings give the chain ID, the daemon can start while the node is down. */
  static async open(family: ChainFamily, settings: ChainSettings, log?: Logger): Promise<Chain> {
    if (settings.chainId === undefined) {
      const node = await family.connect(settings.rpcUrl);
      return new Chain(family, node.chainId, settings, node);
    }
    const chain = new Chain(family, settings.chainId, settings);
    await chain.connected().catch((error: unknown): void => {
      if (log === undefined || error instanceof WrongChainError) throw error;
      log.warn({ chainId: String(chain.chainId) }, messageOf(error));
    });
    return chain;
  }

  /**
   * Gives a view of the chain at a head that the node reported after this call. While many requests are in hand, a head
   * is reused for a moment, which limits the load on the node.
   */
  async look(): Promise<ChainView> {
    const { latest } = this;
    const allowance = this.settings.headCacheMs ?? CHAIN_DEFAULTS.headCacheMs;
    if (latest !== undefined && this.inHand >= CROWD && performance.now() - latest.askedAt < allowance)
      return latest.view;
    return this.looks.read("", async (): Promise<ChainView> => {
      const askedAt = performance.now();
      const node = await this.connected();
      const head = await node.fetchHeader("latest");
      const view = this.latest?.view.head.hash === head.hash ? this.latest.view : viewAt(node, head);
      this.latest = { view, askedAt };
      return view;
    });
  }

  /** The newest block that has enough confirmations, or undefined while the chain is too short to have one. */
  async confirmedBlock({ node, head }: ChainView): Promise<BlockHeader | undefined> {
    const { confirmations } = this;
    if (confirmations === "finalized") return node.fetchHeader("finalized");
    if (confirmations === 0) return head;
    return head.number < confirmations ? undefined : node.fetchHeader(head.number - confirmations);
  }

  /** Counts a request as in hand while `handle` runs. */
  async serving<T>(handle: () => Promise<T>): Promise<T> {
    this.inHand++;
    try {
      return await handle();
    } finally {
      this.inHand--;
    }
  }

  close(): void {
    this.node?.close();
  }

  private async connected(): Promise<ChainNode> {
    if (this.node !== undefined) return this.node;
    const node = await this.family.connect(this.settings.rpcUrl);
    if (node.chainId === this.chainId) return (this.node = node);
    node.close();
    throw new WrongChainError(`the node for chain ${this.chainId} is on chain ${node.chainId}`);
  }
}

function viewAt(node: ChainNode, head: BlockHeader): ChainView {
  const known = new LRUCache<string, Promise<unknown>>({ maxSize: 10_000, sizeCalculation: (): number => 1 });
  return {
    node,
    head,
    once<T>(key: string, read: () => Promise<T>): Promise<T> {
      let reading = known.get(key) as Promise<T> | undefined;
      if (reading === undefined) {
        known.set(key, (reading = read()));
        reading.catch((): void => void known.delete(key));
      }
      return reading;
    },
  };
}

/** Gives the attester's clock. It is never behind the chain's, since the chain judges expiry by block time. */
export function timeAt({ head }: ChainView): number {
  return Math.max(unixNow(), head.timestamp);
}

export async function openChains(
  family: ChainFamily,
  settings: readonly ChainSettings[],
  log?: Logger,
): Promise<Chain[]> {
  const chains: Chain[] = [];
  try {
    for (const each of settings) {
      const chain = await Chain.open(family, each, log);
      const repeated = chains.some((other: Chain): boolean => other.chainId === chain.chainId);
      chains.push(chain);
      if (repeated) throw new PolicyEngineError(`chain ${chain.chainId} is configured twice`);
    }
    return chains;
  } catch (error: unknown) {
    for (const chain of chains) chain.close();
    throw error;
  }
}

/** Finds a chain by its ID or name. The name may be left out if there is only one chain. */
export function chainFor(chains: readonly Chain[], wanted: bigint | string | undefined, field: string): Chain {
  const text = wanted?.toString().toLowerCase();
  const found = chains.find((chain: Chain): boolean =>
    text === undefined ? chains.length === 1 : String(chain.chainId) === text || chain.names.includes(text),
  );
  if (found !== undefined) return found;
  const served = chains.map(
    ({ chainId, names: [name] }: Chain): string => `${chainId}${name === undefined ? "" : ` (${name})`}`,
  );
  return refuse(
    field,
    `${text === undefined ? "missing" : "this attester does not serve that chain"}; expected ${alternatives(served)}`,
  );
}
