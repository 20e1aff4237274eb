// The daemon's connection to one chain, and what it remembers of the chain's head.
import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import { unixNow } from "../async/clock.js";
import { Coalescer } from "../async/coalescer.js";
import { PolicyEngineError } from "../error.js";
import { refuse } from "../values/shape.js";
import { alternatives } from "../values/text.js";
import type { BlockHeader } from "./blocks.js";
import { Endpoints } from "./endpoints.js";
import type { ChainFacts, ChainFamily, ChainNode } from "./family.js";
import { CHAIN_DEFAULTS, splitUrls, type ChainSettings } from "./settings.js";

/** A chain as it stood at one head. Its node reads all state at that head. */
export interface ChainView {
  readonly node: ChainNode;
  readonly head: BlockHeader;
  /** Reads something only once for as long as this block is the head. A failed read is not kept. */
  once<T>(key: string, read: () => Promise<T>): Promise<T>;
}

/** With this many requests in hand, they may share a head that is a moment old. */
const CROWD = 16;

/** So many of the latest heads are remembered, to tell a reorganisation from a node that lags. */
const KEPT_HEADS = 1024;

export class Chain {
  readonly chainId: bigint;
  readonly names: readonly string[];
  readonly confirmations: number | "finalized";
  readonly pollMs: number;
  readonly sending: Pick<ChainSettings, "walletDelegate"> &
    Pick<ChainFacts, "feeBudget" | "maxGas"> & { readonly maxFeePerGas: bigint; readonly replaceAfterMs: number };
  readonly faucet: bigint | undefined;
  private readonly looks = new Coalescer<ChainView>();
  private latest: { view: ChainView; askedAt: number } | undefined;

  private readonly hashes = new LRUCache<number, string>({ max: KEPT_HEADS });
  private readonly node: ChainNode;
  private inHand = 0;

  private constructor(
    readonly family: ChainFamily,
    readonly endpoints: Endpoints,
    private readonly settings: ChainSettings,
  ) {
    const facts = family.factsOf(endpoints.chainId);
    this.chainId = endpoints.chainId;
    this.node = family.nodeOn(endpoints);
    this.names = [...(settings.name === undefined ? [] : [settings.name.toLowerCase()]), ...facts.names];
    this.confirmations = settings.confirmations ?? facts.confirmations;
    this.pollMs = settings.pollMs ?? CHAIN_DEFAULTS.pollMs;
    const { maxFeePerGas = CHAIN_DEFAULTS.maxFeePerGas, replaceAfterMs = CHAIN_DEFAULTS.replaceAfterMs } = settings;
    this.sending = {
      maxFeePerGas,
      replaceAfterMs,
      feeBudget: settings.feeBudget ?? facts.feeBudget,
      maxGas: settings.maxGas ?? facts.maxGas,
      walletDelegate: settings.walletDelegate,
    };
    this.faucet = settings.faucet;
  }

  /** Connects to a chain. If the settings give the chain ID, the daemon can start while every node is down. */
  static async open(family: ChainFamily, settings: ChainSettings, log?: Logger): Promise<Chain> {
    const { rpcUrl, chainId } = settings;
    const warn = log && ((message: string): void => log.warn({ chainId: chainId?.toString() }, message));
    return new Chain(family, await Endpoints.open(splitUrls(rpcUrl), family.protocol, { chainId, warn }), settings);
  }

  /**
   * Gives a view of the chain at a head that the node reported after this call, or at a later head that was seen before.
   * While many requests are in hand, a head is reused for a moment, which limits the load on the node.
   */
  async look(): Promise<ChainView> {
    const { latest } = this;
    const allowance = this.settings.headCacheMs ?? CHAIN_DEFAULTS.headCacheMs;
    if (latest !== undefined && this.inHand >= CROWD && performance.now() - latest.askedAt < allowance)
      return latest.view;
    return this.looks.read("", async (): Promise<ChainView> => {
      const askedAt = performance.now();
      const head = await this.node.fetchHeader("latest");
      const known = this.latest?.view;
      const view = known !== undefined && !this.supersedes(head, known.head) ? known : viewAt(this.node, head);
      this.hashes.set(view.head.number, view.head.hash);
      this.latest = { view, askedAt };
      return view;
    });
  }

  /** The newest block that has enough confirmations, or undefined while the chain is too short to have one. */
  async confirmedBlock(view: ChainView): Promise<BlockHeader | undefined> {
    const [{ confirmations }, { node, head }] = [this, view];
    if (confirmations === 0) return head;
    if (confirmations !== "finalized" && head.number < confirmations) return undefined;
    const block = await view.once("confirmed", (): Promise<BlockHeader> =>
      node.fetchHeader(confirmations === "finalized" ? confirmations : head.number - confirmations),
    );
    // The two may have come from different nodes. What is read at the head must not be older than the confirmed block.
    return block.number > head.number ? head : block;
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
    this.endpoints.close();
  }

  /**
   * Whether a reported head takes the place of the one that is known. A lower head is from a node that lags, unless it is newer
   * or is another block than was seen at its height: then the chain has reorganised to a shorter one.
   */
  private supersedes(reported: BlockHeader, known: BlockHeader): boolean {
    if (reported.number >= known.number || this.settings.allowRewind === true) return reported.hash !== known.hash;
    return (
      reported.timestamp > known.timestamp || (this.hashes.get(reported.number) ?? reported.hash) !== reported.hash
    );
  }
}

function viewAt(node: ChainNode, head: BlockHeader): ChainView {
  const known = new LRUCache<string, Promise<unknown>>({ maxSize: 10_000, sizeCalculation: (): number => 1 });
  return {
    node: node.at(head),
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
