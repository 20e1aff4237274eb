// The whole project on a local chain: it deploys, and then tries a small deposit and a large one.
import { spawn, spawnSync } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const cli = fileURLToPath(new URL("bin/policy-engine.cjs", import.meta.resolve("policy-engine")));
const dev = spawn(process.execPath, [cli, "dev", "--port", "0", "--json"], { stdio: ["ignore", "pipe", "inherit"] });
process.on("exit", () => dev.kill());
const { value: line } = await createInterface({ input: dev.stdout })[Symbol.asyncIterator]().next();
if (line === undefined) process.exit(1);

const { url, rpcUrl, registry, ownerKey, keys, dashboard } = JSON.parse(line);
const env = {
  ...process.env,
  RPC_URL: rpcUrl,
  POLICY_ENGINE_KEY: ownerKey,
  POLICY_ENGINE_REGISTRY: registry,
  POLICY_ENGINE_URL: url,
  POLICY_ENGINE_API_KEY: keys.admin,
};

function run(script, ...args) {
  console.log(`\n$ node scripts/${[script, ...args].join(" ")}`);
  const path = fileURLToPath(new URL(script, import.meta.url));
  const result = spawnSync(process.execPath, [path, ...args], {
    env,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.stdout.write(result.stdout);
  return result;
}

env.VAULT = /^vault=(.*)/m.exec(run("deploy.mjs").stdout)?.[1] ?? process.exit(1);
const { status } = run("deposit.mjs", "0.5");
run("deposit.mjs", "3");

if (process.argv.includes("--stay")) console.log(`\nIt runs until Ctrl-C. The dashboard is at ${dashboard}`);
else process.exit(status ?? 1);
