// No label names a tenant, a key or a client, so /metrics needs no key.
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from "prom-client";

export interface Metrics {
  readonly registry: Registry;
  readonly requests: Histogram<"method" | "route" | "status">;
  readonly decisions: Counter<"outcome">;
  readonly oracleRuns: Histogram<"runtime" | "outcome">;
  readonly webhookAttempts: Counter<"result">;
  readonly peerAnswers: Counter<"result">;
  readonly followedBlock: Gauge<"chain_id">;
  readonly followedAt: Gauge<"chain_id">;
  readonly headTime: Gauge<"chain_id">;
  readonly headBlock: Gauge<"chain_id">;
  readonly unseenBlocks: Counter<"chain_id">;
  readonly unminedSeconds: Gauge<"chain_id">;
  readonly chainUp: Gauge<"chain_id">;
  readonly nodeUp: Gauge<"chain_id" | "node">;
  readonly nodeHead: Gauge<"chain_id" | "node">;
}

export function createMetrics(): Metrics {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const named = <Label extends string>(
    name: string,
    help: string,
    ...labelNames: Label[]
  ): { name: string; help: string; labelNames: Label[]; registers: Registry[] } => ({
    name: `policy_engine_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  return {
    registry,
    requests: new Histogram(named("request_duration_seconds", "HTTP requests", "method", "route", "status")),
    decisions: new Counter(named("decisions_total", "Recorded decisions", "outcome")),
    oracleRuns: new Histogram(named("oracle_duration_seconds", "Runs of oracles", "runtime", "outcome")),
    webhookAttempts: new Counter(named("webhook_attempts_total", "Attempts to deliver a webhook", "result")),
    peerAnswers: new Counter(named("peer_answers_total", "What came of asking a peer", "result")),
    followedBlock: new Gauge(named("followed_block", "The confirmed block that the ledger has reached", "chain_id")),
    followedAt: new Gauge(named("followed_timestamp_seconds", "When the ledger last caught up", "chain_id")),
    headTime: new Gauge(named("head_timestamp_seconds", "The time of the node's latest block", "chain_id")),
    headBlock: new Gauge(named("head_block", "The latest block that the daemon has seen", "chain_id")),
    unseenBlocks: new Counter(
      named("unseen_blocks_total", "Blocks that were pruned before the ledger read them", "chain_id"),
    ),
    unminedSeconds: new Gauge(
      named("oldest_unmined_seconds", "The age of the oldest transaction that a vault wallet waits on", "chain_id"),
    ),
    chainUp: new Gauge(named("chain_up", "Whether any of the chain's nodes answers", "chain_id")),
    nodeUp: new Gauge(named("node_up", "Whether a node answers and keeps up", "chain_id", "node")),
    nodeHead: new Gauge(named("node_head_block", "The latest block that a node has reported", "chain_id", "node")),
  };
}
