// A chain's RPC URLs. A request goes to the first that is well, and to the others if that one cannot answer it.
import type { NodeHealth } from "../api/types.js";
import { pause } from "../async/clock.js";
import { firstOf } from "../async/deadline.js";
import { messageOf, UnavailableError } from "../error.js";
import type { RpcReply, RpcRequest } from "../net/json-rpc.js";
import { RpcOutage } from "../net/outage.js";
import { showable } from "../values/text.js";
import type { BlockHeader } from "./blocks.js";
import { Endpoint, type Judged, type RpcProtocol } from "./endpoint.js";

/** A node that has not answered by now may have hung, so the next is asked as well. */
const HEDGE_MS = 1000;
/** For how long one call waits out rate limits. It is half of a request's usual timeout. */
const PATIENCE_MS = 5000;
/** The pauses before a node is asked again for a block that it does not have yet. */
const LAG_PAUSES_MS = [0, 25, 50, 100, 200, 400, 800];
/** A node has this long to answer a request that is made of several nodes at once. */
const CHECK_MS = 3000;
/** A node is passed over while its head is more than this far behind another's. */
const MOST_LAG = { seconds: 20, blocks: 80 };

export function isFarAhead(head: BlockHeader, { number, timestamp }: BlockHeader): boolean {
  return (
    head.number > number && (head.number - number > MOST_LAG.blocks || head.timestamp - timestamp > MOST_LAG.seconds)
  );
}

type Outcome = Judged | RpcOutage;

function isAnswer(outcome: Outcome): outcome is Judged {
  return !(outcome instanceof RpcOutage) && outcome.verdict === "answer";
}

function outageOf(error: unknown): RpcOutage {
  if (error instanceof RpcOutage) return error;
  throw error;
}

/** Gives how long to wait before asking again, or undefined if asking again would not help. */
function pauseAfter(outcome: Outcome, round: number): number | undefined {
  if (!(outcome instanceof RpcOutage)) return outcome.verdict === "behind" ? LAG_PAUSES_MS[round] : undefined;
  // The waiting requests come back at slightly different moments.
  if (outcome.kind === "throttled") return (outcome.retryAfterMs ?? 0) + 2 + 50 * Math.random();
  // A connection that was kept alive may just have been closed, and a load balancer may choose another node.
  return outcome.kind === "unreachable" && round === 0 ? 0 : undefined;
}

/** Asks until there is an answer or no hope of one. A node's refusal is given as a reply, and an outage is thrown. */
async function persistently(ask: () => Promise<Outcome[]>): Promise<RpcReply> {
  const giveUp = performance.now() + PATIENCE_MS;
  for (let round = 0; ; round++) {
    const outcomes = await ask();
    const answer = outcomes.find(isAnswer);
    if (answer !== undefined) return answer.reply;
    const wait = Math.min(...outcomes.map((outcome: Outcome): number => pauseAfter(outcome, round) ?? Infinity));
    if (performance.now() + wait <= giveUp) {
      await pause(wait);
      continue;
    }
    const refusal = outcomes.find((outcome: Outcome): outcome is Judged => !(outcome instanceof RpcOutage));
    if (refusal === undefined) throw outcomes[0] as RpcOutage;
    return refusal.reply;
  }
}

function endpointsAt(urls: readonly string[], protocol: RpcProtocol): Endpoint[] {
  return urls.map((url: string): Endpoint => new Endpoint(new URL(url.trim()), protocol));
}

/** Asks a node for its chain. Messages show only the URL's origin, since its path often holds a key. */
async function chainOf(endpoint: Endpoint, timeoutMs?: number): Promise<bigint | UnavailableError> {
  const asAnswer = (result: bigint): Outcome[] => [{ reply: { result }, verdict: "answer" }];
  try {
    const reply = await persistently((): Promise<Outcome[]> =>
      endpoint.identify(timeoutMs).then(asAnswer, (error: unknown): Outcome[] => [outageOf(error)]),
    );
    return (reply as { result: bigint }).result;
  } catch (cause: unknown) {
    return new UnavailableError(`failed to reach the RPC node at ${endpoint.origin}: ${showable(messageOf(cause))}`, {
      cause,
    });
  }
}

export class Endpoints {
  private highest = 0;
  private isClosed = false;

  private constructor(
    readonly all: readonly Endpoint[],
    readonly chainId: bigint,
    private readonly protocol: RpcProtocol,
  ) {}

  /**
   * Asks every node which chain it is on, and throws if they disagree. It also throws if none answers, unless the chain is
   * given together with a way to warn of that.
   */
  static async open(
    urls: readonly string[],
    protocol: RpcProtocol,
    { chainId: given, warn }: { chainId?: bigint | undefined; warn?: ((message: string) => void) | undefined } = {},
  ): Promise<Endpoints> {
    const all = endpointsAt(urls, protocol);
    const found = await Promise.all(
      all.map((each: Endpoint): ReturnType<typeof chainOf> => chainOf(each, all.length > 1 ? CHECK_MS : undefined)),
    );
    const ids = found.filter((each: bigint | Error): each is bigint => typeof each === "bigint");
    const chainId = ids.length > 0 || warn !== undefined ? (given ?? ids[0]) : undefined;
    const stray = found.findIndex((each: bigint | Error): boolean => typeof each === "bigint" && each !== chainId);
    if (chainId !== undefined && stray === -1) {
      for (const each of found) if (each instanceof Error) warn?.(each.message);
      return new Endpoints(all, chainId, protocol);
    }
    for (const each of all) each.close();
    if (chainId === undefined) throw found[0] as Error;
    const which = all.length > 1 ? ` at ${(all[stray] as Endpoint).origin}` : "";
    throw new UnavailableError(`the node for chain ${chainId}${which} is on chain ${String(found[stray])}`);
  }

  /** Gives a node's answer, or its refusal if no node has an answer. It throws an `RpcOutage` if none replies. */
  call(request: RpcRequest): Promise<RpcReply> {
    return persistently((): Promise<Outcome[]> => this.askInTurn(request));
  }

  /** Makes a request of every node that is well but the first, and heeds no reply. */
  async repeatToOthers(request: RpcRequest): Promise<void> {
    const others = this.all.filter(({ outage }: Endpoint): boolean => outage === undefined).slice(1);
    await Promise.all(others.map((each: Endpoint): Promise<Outcome> => this.ask(each, request, CHECK_MS)));
  }

  /** Asks every node for its head, so that one which has recovered is used again, and one which has stalled is not. */
  async compare(): Promise<void> {
    await Promise.all(
      this.all.map((each: Endpoint): Promise<Outcome> => this.ask(each, this.protocol.headRequest, CHECK_MS)),
    );
    const heads = this.all.flatMap(({ outage, head }: Endpoint): BlockHeader | [] =>
      outage === undefined ? (head ?? []) : [],
    );
    for (const each of this.all) {
      const { head } = each;
      each.isLagging = head !== undefined && heads.some((other: BlockHeader): boolean => isFarAhead(other, head));
    }
  }

  health(): NodeHealth[] {
    return this.all.map(({ outage, isLagging, head }: Endpoint): NodeHealth => {
      const state =
        outage === undefined ? (isLagging ? "behind" : "up") : outage.kind === "throttled" ? "throttled" : "down";
      return { state, head: head?.number ?? null, problem: outage === undefined ? null : showable(outage.message) };
    });
  }

  close(): void {
    this.isClosed = true;
    for (const each of this.all) each.close();
  }

  private async ask(endpoint: Endpoint, request: RpcRequest, timeoutMs?: number): Promise<Outcome> {
    if (this.isClosed) return new RpcOutage("wrong-server", "the connection has been closed");
    const outcome = await endpoint.ask(request, this.chainId, this.highest, timeoutMs).catch(outageOf);
    this.highest = Math.max(this.highest, endpoint.head?.number ?? 0);
    return outcome;
  }

  /** Gives what each node that was asked has said, in the order of preference. It stops at the first answer. */
  private async askInTurn(request: RpcRequest): Promise<Outcome[]> {
    if (this.all.length === 1) return [await this.ask(this.all[0] as Endpoint, request)];
    const rank = ({ outage, isLagging, restsUntil }: Endpoint): number =>
      outage !== undefined && (outage.kind !== "throttled" || restsUntil > performance.now()) ? 2 : Number(isLagging);
    const waiting = this.all.toSorted((a: Endpoint, b: Endpoint): number => rank(a) - rank(b));
    const [outcomes, asking] = [[] as Outcome[], new Map<Endpoint, Promise<void>>()];
    for (;;) {
      // Once a node has replied, one that is known to be down is not worth waiting for.
      const hasReply = outcomes.some((outcome: Outcome): boolean => !(outcome instanceof RpcOutage));
      const next = waiting.shift();
      if (next !== undefined && !(hasReply && rank(next) === 2 && next.outage?.kind !== "throttled")) {
        const keep = (outcome: Outcome): void => void (outcomes.push(outcome), asking.delete(next));
        asking.set(next, this.ask(next, request).then(keep));
      }
      if (asking.size === 0 && waiting.length === 0) return outcomes;
      if (asking.size > 0) await firstOf([...asking.values()], waiting.length > 0 ? HEDGE_MS : undefined);
      if (!outcomes.some(isAnswer)) continue;
      // Logs and simulations can be slow on a node that is well, and a head cannot.
      if (request === this.protocol.headRequest)
        for (const slow of asking.keys()) slow.outage ??= new RpcOutage("timeout", "another node answered before it");
      return outcomes;
    }
  }
}
