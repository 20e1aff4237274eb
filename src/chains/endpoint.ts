// One of a chain's RPC URLs, and what is known of its health.
import { RpcServer, type RpcReply, type RpcRequest } from "../net/json-rpc.js";
import { RpcOutage, throttled } from "../net/outage.js";
import { memberAt } from "../values/json.js";
import { abridge } from "../values/text.js";
import type { BlockHeader } from "./blocks.js";

/**
 * What a reply means for the caller. An `answer` is what every node would say. With `refused`, another node may answer, and
 * with `behind`, this one may in a moment. `throttled` is a rate limit that came as an error in the body.
 */
export type Verdict = "answer" | "refused" | "behind" | "throttled";

/** What failing over needs to know of a chain family's JSON-RPC. */
export interface RpcProtocol {
  readonly chainIdRequest: RpcRequest;
  readonly headRequest: RpcRequest;
  chainIdIn(result: unknown): bigint | undefined;
  /** Gives the head, if this is a request for it and the result has it. */
  headIn(request: RpcRequest, result: unknown): BlockHeader | undefined;
  /** @param highest The highest block that any node has reported. */
  judge(request: RpcRequest, reply: RpcReply, highest: number): Verdict;
}

export interface Judged {
  readonly reply: RpcReply;
  readonly verdict: Exclude<Verdict, "throttled">;
}

const TIMEOUT_MS = 15_000;

/** A server that limits its rate and does not say for how long is left alone for this long, and then for twice as long. */
const FIRST_REST_MS = 250;
const LONGEST_GUESSED_REST_MS = 8000;
/** A quota may ask for a rest until midnight, and be raised before then. */
const LONGEST_REST_MS = 600_000;

export class Endpoint {
  /** Why it is passed over. It is undefined while it answers. */
  outage: RpcOutage | undefined;
  /** The last head that it reported. */
  head: BlockHeader | undefined;
  /** Whether its head was far behind another URL's when they were last compared. */
  isLagging = false;
  /** It is undefined until the node has said, and again after an outage, since another node may have taken its place. */
  chainId: bigint | undefined;
  /** Until this moment, on the clock of `performance.now`, it is not asked at all. */
  restsUntil = 0;
  private rests = 0;
  private identifying: Promise<bigint> | undefined;
  private readonly server: RpcServer;

  constructor(
    url: URL,
    private readonly protocol: RpcProtocol,
  ) {
    this.server = new RpcServer(url);
  }

  get origin(): string {
    return this.server.origin;
  }

  /** Gives the chain that the node is on. It throws an `RpcOutage` if the node does not say. */
  async identify(timeoutMs = TIMEOUT_MS): Promise<bigint> {
    const ask = async (): Promise<bigint> => {
      const { reply } = await this.exchange(this.protocol.chainIdRequest, 0, timeoutMs).finally(
        (): void => (this.identifying = undefined),
      );
      const why = reply.error === undefined ? "it gave no chain ID" : abridge(reply.error.message, 300);
      return (
        (reply.error === undefined ? this.protocol.chainIdIn(reply.result) : undefined) ??
        this.fail(new RpcOutage("wrong-server", `the server does not answer as an RPC node: ${why}`))
      );
    };
    return (this.chainId ??= await (this.identifying ??= ask()));
  }

  /** Throws an `RpcOutage` if the node fails, rests, or is on another chain. */
  async ask(request: RpcRequest, chainId: bigint, highest: number, timeoutMs = TIMEOUT_MS): Promise<Judged> {
    const own = this.chainId ?? (await this.identify(timeoutMs));
    if (own !== chainId) this.fail(new RpcOutage("wrong-server", `the node for chain ${chainId} is on chain ${own}`));
    const judged = await this.exchange(request, highest, timeoutMs);
    const { reply } = judged;
    const head = reply.error === undefined ? this.protocol.headIn(request, reply.result) : undefined;
    if (request === this.protocol.headRequest && head === undefined) {
      const why = reply.error === undefined ? "it has none" : abridge(reply.error.message, 300);
      this.fail(new RpcOutage("unreachable", `the node gives no latest block: ${why}`));
    }
    // A node that is out of sync can answer some requests, so only a head shows that it is well again.
    const isWell = this.outage?.kind === "throttled" ? performance.now() >= this.restsUntil : head !== undefined;
    if (isWell) [this.outage, this.rests] = [undefined, 0];
    this.head = head ?? this.head;
    return judged;
  }

  close(): void {
    this.server.close();
  }

  private async exchange(request: RpcRequest, highest: number, timeoutMs: number): Promise<Judged> {
    const left = this.restsUntil - performance.now();
    if (left > 0) throw new RpcOutage("throttled", this.outage?.message ?? "the server limits its rate", left);
    const reply = await this.server
      .call(request, timeoutMs)
      .catch((outage: unknown): never => this.fail(outage as RpcOutage));
    const verdict = this.protocol.judge(request, reply, highest);
    if (verdict !== "throttled") return { reply, verdict };
    // Infura says in the error for how long to wait.
    const asked =
      memberAt(reply.error?.data, ["rate", "backoff_seconds"]) ?? memberAt(reply.error?.data, ["backoff_seconds"]);
    return this.fail(throttled(reply.error?.message ?? "", typeof asked === "number" ? 1000 * asked : undefined));
  }

  private fail(outage: RpcOutage): never {
    const now = performance.now();
    this.outage = outage;
    if (outage.kind !== "throttled") {
      this.chainId = undefined;
      throw outage;
    }
    // Requests that were sent together are refused together, and that counts as one refusal.
    if (now >= this.restsUntil) this.rests++;
    const guess = Math.min(FIRST_REST_MS * 2 ** (this.rests - 1), LONGEST_GUESSED_REST_MS);
    const rest = Math.min(
      outage.retryAfterMs === undefined || outage.retryAfterMs === 0 ? guess : outage.retryAfterMs,
      LONGEST_REST_MS,
    );
    this.restsUntil = Math.max(this.restsUntil, now + rest);
    throw new RpcOutage("throttled", outage.message, this.restsUntil - now);
  }
}
