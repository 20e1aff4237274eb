// Attestations a second from `serve`, with a usage cap and durable commits, beside a route that only signs.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { getAddress, id } from "ethers";
import { readBinding } from "../../src/attestation/binding.js";
import { readCall } from "../../src/attestation/call.js";
import { typedDataOf } from "../../src/attestation/statement.js";
import { createAttesterSet, fromChain } from "../../src/chains/evm/attester-sets.js";
import { bindClient } from "../../src/chains/evm/clients.js";
import { startLocalChain } from "../../src/chains/evm/local-chain.js";
import { deployRegistry, openRegistry } from "../../src/chains/evm/registry.js";
import { connect } from "../../src/chains/evm/rpc.js";
import { registerTemplate } from "../../src/chains/evm/templates.js";
import { compile, encodeIntent, GatedToken__factory } from "../../src/index.js";
import { AttesterClient } from "../../src/sdk/index.js";
import type { Address } from "../../src/values/address.js";
import { startPostgres } from "../local-postgres.js";
import { load, medians, NODE, start, type Process, type Round, type Target } from "./load.js";
import { machine, median, ratio, report } from "./report.js";

// Each server is killed at the exit.
process.setMaxListeners(20);

const CLI = "dist/bin/policy-engine.cjs";
/** Only the stores and the quorum beside SQLite, which takes a third of the time. */
const LAYOUTS_ONLY = process.argv.includes("--layouts");
const CALLERS = 1000;
const ROUNDS = 9;
const CONNECTIONS = 64;
const REQUESTS = 4800;
/** The rows of the small log when its rounds begin. They also warm the process up. */
const WARM_UP = 12_800;
/** A quorum is slow enough that fewer give as steady a rate. */
const QUORUM_REQUESTS = 960;
const SMALL_ROWS = WARM_UP + ROUNDS * REQUESTS;

// Beside the project and not in the system's temporary folder, which may be in memory and never sync.
mkdirSync("cache", { recursive: true });
const folder = mkdtempSync("cache/bench-");
process.once("exit", (): void => rmSync(folder, { recursive: true }));
const log = openSync(join(folder, "log"), "a");

const chain = await startLocalChain({ blockTime: 2 });
const provider = await connect(chain.url);
const owner = await provider.getSigner(0);
const { address: registryAddress } = await deployRegistry(owner);
const registry = await openRegistry(owner, registryAddress);
const policy = compile(readFileSync("examples/daily_limit.template", "utf8"));
await registerTemplate(registry, policy);
const intent = encodeIntent(policy, { daily_cap: 10n ** 30n, review_above: 1000, blocked: [`0x${"de".repeat(20)}`] });
const addressOf = (name: string): string => getAddress(id(name).slice(0, 42));

const servers: Process[] = [];

interface Member {
  readonly env: Record<string, string>;
  readonly attester: string;
  readonly adminKey: string;
}

function command(env: Member["env"], line: string): Record<string, string> {
  return JSON.parse(execFileSync(NODE, [CLI, ...line.split(" "), "--json"], { env, encoding: "utf8" })) as Record<
    string,
    string
  >;
}

function newMember(name: string, database = join(folder, name)): Member {
  const env = { DATABASE_URL: database, POLICY_ENGINE_MASTER_SECRET: id(name), RPC_URL: chain.url };
  const { attester = "", api_key: adminKey = "" } = command(env, `tenants create ${name}`);
  return { env, attester, adminKey };
}

async function serve({ env }: Member): Promise<Process> {
  const server = await start([CLI, "serve", "--port", "0", "--json", "--rate-limit", "1000000000"], env, log);
  servers.push(server);
  return server;
}

/** A daemon with its own database and client, and all its defaults but the rate limit. With peers, a majority signs. */
async function startDaemon(
  name: string,
  { database, replicas = 1, peers = 0 }: { database?: string; replicas?: number; peers?: number } = {},
): Promise<{ process: Process; target: Target; typedData: object }> {
  const own = newMember(name, database);
  const members = [
    own,
    ...Array.from({ length: peers }, (_: unknown, index: number): Member => newMember(name + String(index))),
  ];
  const addresses = members.map(({ attester }: Member): Address => fromChain(attester)).sort();
  const { setId } = await createAttesterSet(registry, Math.floor(members.length / 2) + 1, addresses);
  const token = await (await new GatedToken__factory(owner).deploy(name, name, owner, 1)).waitForDeployment();
  const client = await token.getAddress();
  await bindClient(
    owner,
    fromChain(client),
    registryAddress,
    { templateId: policy.id, intentHash: intent.hash, setId, maxLifetime: 3600 },
    intent.bytes,
  );

  const running = await Promise.all(members.map(serve));
  const daemon = running[0] as Process;
  const others = await Promise.all(Array.from({ length: replicas - 1 }, (): Promise<Process> => serve(own)));
  const admins = running.map(
    ({ url }: Process, index: number): AttesterClient =>
      new AttesterClient({ url, apiKey: members[index]?.adminKey ?? "" }),
  );
  for (const [index, { url }] of running.entries()) {
    const key = await (admins[index] as AttesterClient).createKey({ owner: "peers", role: "peer", callers: "all" });
    for (const { env } of members.toSpliced(index, 1))
      command({ ...env, POLICY_ENGINE_PEER_KEY: key.secret }, `quorum add-peer member${index} ${url}`);
  }
  for (const each of admins.slice(1)) await each.enrolClient({ address: client });
  const routeOf = ({ url }: Process): string => `${url}/v1/attestations`;
  const admin = admins[0] as AttesterClient;
  const { binding } = await admin.enrolClient({ address: client });
  const { secret } = await admin.createKey({ owner: "bench", role: "requester", callers: "all" });
  const calls = Array.from({ length: CALLERS }, (_: unknown, index: number): object => ({
    client,
    from: addressOf(`from ${index}`),
    data: token.interface.encodeFunctionData("transfer", [addressOf(`to ${index}`), index + 1]),
  }));
  // They outlive the run, so every row stays in the window.
  const bodies = calls.map((call: object): string => JSON.stringify({ call, lifetime: 3600 }));
  const statement = {
    binding: readBinding(binding, "binding"),
    call: readCall({ ...calls[0], chainId: 31337 }, "call"),
  };
  const typedData = typedDataOf({
    ...statement,
    intentHash: intent.hash,
    evidenceHash: intent.hash,
    expiry: 2 ** 31,
    nonce: 0n,
  });
  return {
    process: daemon,
    target: { url: routeOf(daemon), replicas: others.map(routeOf), apiKey: secret, bodies, connections: CONNECTIONS },
    typedData,
  };
}

const [small, large] = [await startDaemon("small"), await startDaemon("large")];
// It runs as a user who may not reach the project's folder. Unlike /tmp, this one is always on a disk.
const postgres = await startPostgres({ parent: "/var/tmp", flushes: true });
const [one, two] = [
  await startDaemon("one", { database: await postgres.database() }),
  await startDaemon("two", { database: await postgres.database(), replicas: 2 }),
];
const quorum = await startDaemon("quorum", { peers: 2 });
const peer = await start(["scripts/bench/peer-server.mjs", JSON.stringify(small.typedData)], {}, log);
const targets = {
  ours: small.target,
  bareSigner: { ...small.target, url: `${peer.url}/sign` },
  tenTimesTheRows: large.target,
  postgres: one.target,
  twoReplicas: two.target,
  quorum: quorum.target,
  emptyRoute: { ...small.target, url: `${peer.url}/empty` },
};

const PEERS: readonly string[] = ["bareSigner", "tenTimesTheRows", "emptyRoute"];
const names = (Object.keys(targets) as (keyof typeof targets)[]).filter(
  (name: string): boolean => !LAYOUTS_ONLY || !PEERS.includes(name),
);
if (!LAYOUTS_ONLY) {
  console.error(`filling a log with ${10 * SMALL_ROWS} rows`);
  await load(large.target, 10 * SMALL_ROWS);
}
for (const name of names.toReversed())
  if (name !== "quorum" && name !== "tenTimesTheRows") await load(targets[name], WARM_UP);
await load(targets.quorum, 2 * QUORUM_REQUESTS);

// They take turns, so a change in the machine's speed falls on all alike.
const rounds: Record<keyof typeof targets, Round[]> = {
  ours: [],
  bareSigner: [],
  tenTimesTheRows: [],
  postgres: [],
  twoReplicas: [],
  quorum: [],
  emptyRoute: [],
};
for (let round = 0; round < ROUNDS; round++) {
  for (const name of names)
    rounds[name].push(await load(targets[name], name === "quorum" ? QUORUM_REQUESTS : REQUESTS));
}
// One sender, so every request lists all those before it, and waits for them.
const { client: oneClient } = (JSON.parse(quorum.target.bodies[0] as string) as { call: { client: string } }).call;
const data = GatedToken__factory.createInterface().encodeFunctionData("transfer", [addressOf("to"), 1]);
const oneSender = JSON.stringify({ call: { client: oneClient, from: addressOf("one"), data }, lifetime: 3600 });
const quorumOnOneTotal: Record<string, number> = {};
let entries = 0;
for (const upTo of [100, 900, 1000]) {
  const { perSecond } = await load(
    { ...quorum.target, bodies: Array<string>(4).fill(oneSender), connections: 4 },
    upTo - entries,
  );
  if (upTo - entries === 100) quorumOnOneTotal[`perSecondAt${upTo}`] = perSecond;
  entries = upTo;
}
const ratios = (a: readonly Round[], b: readonly Round[]): number[] =>
  a.map(({ perSecond }: Round, index: number): number => ratio(perSecond, b[index]?.perSecond ?? Number.NaN));

const againstPeers = (): object => ({
  ratio: median(ratios(rounds.ours, rounds.bareSigner)),
  ratioByRound: ratios(rounds.ours, rounds.bareSigner).join(" "),
  growthRatio: median(ratios(rounds.tenTimesTheRows, rounds.ours)),
  tenTimesTheRows: {
    ...medians(rounds.tenTimesTheRows),
    memoryMiB: large.process.residentMiB(),
    rowsAtLeast: 10 * SMALL_ROWS,
  },
  bareSigner: { ...medians(rounds.bareSigner), memoryMiB: peer.residentMiB() },
  emptyRoute: medians(rounds.emptyRoute),
});
report({
  ...(LAYOUTS_ONLY ? {} : againstPeers()),
  postgresRatio: median(ratios(rounds.postgres, rounds.ours)),
  twoReplicasRatio: median(ratios(rounds.twoReplicas, rounds.ours)),
  quorumRatio: median(ratios(rounds.quorum, rounds.ours)),
  ours: { ...medians(rounds.ours), memoryMiB: small.process.residentMiB(), rowsAtMost: SMALL_ROWS },
  postgres: { ...medians(rounds.postgres), memoryMiB: one.process.residentMiB() },
  twoReplicas: medians(rounds.twoReplicas),
  quorum: { ...medians(rounds.quorum), memoryMiB: quorum.process.residentMiB() },
  quorumOnOneTotal,
  connections: CONNECTIONS,
  node: execFileSync(NODE, ["--version"], { encoding: "utf8" }).trim(),
  machine: machine(),
});

for (const server of [...servers, peer]) await server.stop();
await postgres.remove();
provider.destroy();
await chain.stop();
