// Attestations a second from `serve`, with a usage cap and durable commits, beside a route that only signs.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { getAddress, id } from "ethers";
import { createAttesterSet, fromChain } from "../../src/chain/attester-sets.js";
import { bindClient } from "../../src/chain/clients.js";
import { startLocalChain } from "../../src/chain/local-chain.js";
import { deployRegistry, openRegistry } from "../../src/chain/registry.js";
import { connect } from "../../src/chain/rpc.js";
import { registerTemplate } from "../../src/chain/templates.js";
import { readBinding } from "../../src/attestation/binding.js";
import { readCall } from "../../src/attestation/call.js";
import { typedDataOf } from "../../src/attestation/statement.js";
import { compile, encodeIntent, GatedToken__factory } from "../../src/index.js";
import { AttesterClient } from "../../src/sdk/index.js";
import { startPostgres } from "../local-postgres.js";
import { load, medians, NODE, start, type Process, type Round, type Target } from "./load.js";
import { machine, median, ratio, report } from "./report.js";

const CLI = "dist/bin/policy-engine.cjs";
const CALLERS = 1000;
const ROUNDS = 9;
const CONNECTIONS = 64;
const REQUESTS = 4800;
/** The rows of the small log when its rounds begin. They also warm the process up. */
const WARM_UP = 12_800;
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

/** A daemon with its own database and client, and all its defaults but the rate limit. */
async function startDaemon(
  name: string,
  database = join(folder, name),
  replicas = 1,
): Promise<{ process: Process; target: Target; typedData: object }> {
  const env = { DATABASE_URL: database, POLICY_ENGINE_MASTER_SECRET: id(name), RPC_URL: chain.url };
  const made = execFileSync(NODE, [CLI, "tenants", "create", name, "--json"], { env, encoding: "utf8" });
  const tenant = JSON.parse(made) as { attester: string; api_key: string };
  const { setId } = await createAttesterSet(registry, 1, [fromChain(tenant.attester)]);
  const token = await (await new GatedToken__factory(owner).deploy(name, name, owner, 1)).waitForDeployment();
  const client = await token.getAddress();
  await bindClient(
    owner,
    fromChain(client),
    registryAddress,
    { templateId: policy.id, intentHash: intent.hash, setId, maxLifetime: 3600 },
    intent.bytes,
  );

  const serve = (): Promise<Process> =>
    start([CLI, "serve", "--port", "0", "--json", "--rate-limit", "1000000000"], env, log);
  const daemon = await serve();
  const others = await Promise.all(Array.from({ length: replicas - 1 }, serve));
  servers.push(daemon, ...others);
  const routeOf = ({ url }: Process): string => `${url}/v1/attestations`;
  const admin = new AttesterClient({ url: daemon.url, apiKey: tenant.api_key });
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
const postgres = await startPostgres("/var/tmp");
const [one, two] = [
  await startDaemon("one", await postgres.database()),
  await startDaemon("two", await postgres.database(), 2),
];
const peer = await start(["scripts/bench/peer-server.mjs", JSON.stringify(small.typedData)], {}, log);
const targets = {
  ours: small.target,
  bareSigner: { ...small.target, url: `${peer.url}/sign` },
  tenTimesTheRows: large.target,
  postgres: one.target,
  twoReplicas: two.target,
  emptyRoute: { ...small.target, url: `${peer.url}/empty` },
};

console.error(`filling a log with ${10 * SMALL_ROWS} rows`);
await load(large.target, 10 * SMALL_ROWS);
for (const target of [targets.bareSigner, targets.emptyRoute, targets.postgres, targets.twoReplicas, targets.ours])
  await load(target, WARM_UP);

// They take turns, so a change in the machine's speed falls on all alike.
const rounds: Record<keyof typeof targets, Round[]> = {
  ours: [],
  bareSigner: [],
  tenTimesTheRows: [],
  postgres: [],
  twoReplicas: [],
  emptyRoute: [],
};
for (let round = 0; round < ROUNDS; round++) {
  for (const name of Object.keys(targets) as (keyof typeof targets)[])
    rounds[name].push(await load(targets[name], REQUESTS));
}
const ratios = (a: readonly Round[], b: readonly Round[]): number[] =>
  a.map(({ perSecond }: Round, index: number): number => ratio(perSecond, b[index]?.perSecond ?? Number.NaN));

report({
  ratio: median(ratios(rounds.ours, rounds.bareSigner)),
  ratioByRound: ratios(rounds.ours, rounds.bareSigner).join(" "),
  growthRatio: median(ratios(rounds.tenTimesTheRows, rounds.ours)),
  postgresRatio: median(ratios(rounds.postgres, rounds.ours)),
  twoReplicasRatio: median(ratios(rounds.twoReplicas, rounds.ours)),
  ours: { ...medians(rounds.ours), memoryMiB: small.process.residentMiB(), rowsAtMost: SMALL_ROWS },
  tenTimesTheRows: {
    ...medians(rounds.tenTimesTheRows),
    memoryMiB: large.process.residentMiB(),
    rowsAtLeast: 10 * SMALL_ROWS,
  },
  postgres: { ...medians(rounds.postgres), memoryMiB: one.process.residentMiB() },
  twoReplicas: medians(rounds.twoReplicas),
  bareSigner: { ...medians(rounds.bareSigner), memoryMiB: peer.residentMiB() },
  emptyRoute: medians(rounds.emptyRoute),
  connections: CONNECTIONS,
  node: execFileSync(NODE, ["--version"], { encoding: "utf8" }).trim(),
  machine: machine(),
});

for (const server of [...servers, peer]) await server.stop();
await postgres.remove();
provider.destroy();
await chain.stop();
