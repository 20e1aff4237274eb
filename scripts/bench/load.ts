// Servers in processes of their own, and one way to load them all.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import autocannon from "autocannon";
import { median } from "./report.js";

/** The Node that runs npm, as a user's daemon would. */
export const NODE = process.env.npm_node_execpath ?? process.execPath;

export interface Process {
  readonly url: string;
  residentMiB(): number;
  stop(): Promise<void>;
}

/** Starts a server that prints its URL as a line of JSON. */
export async function start(args: readonly string[], env: Record<string, string>, log: number): Promise<Process> {
  const child = spawn(NODE, args, { env, stdio: ["ignore", "pipe", log] });
  process.once("exit", (): void => void child.kill("SIGKILL"));
  for await (const line of createInterface({ input: child.stdout as NodeJS.ReadableStream })) {
    return {
      url: (JSON.parse(line) as { url: string }).url,
      residentMiB: (): number =>
        Math.round(Number(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)], { encoding: "utf8" })) / 1024),
      async stop(): Promise<void> {
        child.kill();
        await once(child, "exit");
      },
    };
  }
  throw new Error(`${args.join(" ").slice(0, 80)} did not start`);
}

export interface Target {
  readonly url: string;
  /** The same route on other servers, which get an equal share of the connections. */
  readonly replicas?: readonly string[];
  readonly apiKey: string;
  readonly bodies: readonly string[];
  readonly connections: number;
}

export interface Round {
  readonly perSecond: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
}

/** Sends so many requests, and throws unless each reply holds a signature. */
export async function load(
  { url, replicas = [], apiKey, bodies, connections }: Target,
  amount: number,
): Promise<Round> {
  let [opened, signed] = [0, 0];
  const began = performance.now();
  let ended = began;
  const onResponse = (status: number, body: string): void => {
    if (status === 200 && body.includes('"signature"')) signed++;
    ended = performance.now();
  };
  const headers = { "content-type": "application/json", authorization: `Bearer ${apiKey}` };
  // Each connection has its share of the bodies, built ahead, since the load runs on the same cores as the server.
  const setupClient = (client: autocannon.Client): void => {
    const turn = opened++;
    const own = bodies.filter((_: string, index: number): boolean => index % connections === turn);
    client.setRequests(
      own.map((body: string): autocannon.Request => ({
        method: "POST",
        path: new URL(url).pathname,
        headers,
        body,
        onResponse,
      })),
    );
  };
  // Its types do not know that it takes a list.
  const urls = [url, ...replicas] as unknown as string;
  const { latency } = await autocannon({ url: urls, amount, connections, sampleInt: 100, timeout: 60, setupClient });
  if (signed !== amount) throw new Error(`${url} signed ${signed} of ${amount} requests`);
  return { perSecond: Math.round((1000 * amount) / (ended - began)), p50Ms: latency.p50, p99Ms: latency.p99 };
}

export function medians(rounds: readonly Round[]): Round {
  const of = (key: keyof Round): number => median(rounds.map((round: Round): number => round[key]));
  return { perSecond: of("perSecond"), p50Ms: of("p50Ms"), p99Ms: of("p99Ms") };
}
