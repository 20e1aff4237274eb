// Installs the package in empty folders, from its tarball and from the last commit, and follows the docs there.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { startLocalChain } from "../src/chain/local-chain.js";

/** A user's shell: nothing that npm set for this script, and none of our own tools on the path. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]: [string, unknown]): boolean => !/^(npm_|NODE$|INIT_CWD$)/.test(name)),
  ),
  PATH: process.env.PATH?.split(delimiter)
    .filter((entry: string): boolean => !entry.includes("node_modules"))
    .join(delimiter),
};

async function shell(script: string, cwd: string): Promise<string> {
  const running = promisify(execFile)("bash", ["-euo", "pipefail", "-c", script], { cwd, env });
  running.child.stdin?.end();
  return (await running).stdout;
}

/** Writes each file that a page shows, and gives its shell blocks. A file's name stands alone on the line before it. */
function follow(page: string, folder: string): string[] {
  const commands: string[] = [];
  for (const [, file, language, body = ""] of readFileSync(page, "utf8").matchAll(
    /(?:^`(\S+)`:\n\n)?^```(\w+)\n([^]*?)^```/gm,
  )) {
    if (file !== undefined) writeFileSync(join(folder, file), body);
    else if (language === "sh") commands.push(body);
  }
  return commands;
}

const TUTORIAL_TARBALL = "../policy-engine/policy-engine-*.tgz";

async function check(source: string, specifier: string, folder: string): Promise<void> {
  // The tutorial's second block starts a chain on a fixed port. This starts its own.
  const [install = "", , ...steps] = follow("docs/tutorial.md", folder);
  assert.ok(install.includes(TUTORIAL_TARBALL));
  await shell(install.replace(TUTORIAL_TARBALL, specifier), folder);

  assert.match(
    await shell("test ! -e node_modules/hardhat; npx policy-engine demo", folder),
    /verifies offline[^]*capped/,
  );
  console.log(`from ${source}: the demo runs, without Hardhat`);

  follow("README.md", folder);
  const withDev = `node_modules/.bin/policy-engine dev --port 0 --json > dev.json & trap "kill $!" EXIT
    until [ -s dev.json ]; do kill -0 $!; sleep 0.2; done; node send.mjs`;
  assert.match(await shell(withDev, folder), /^mined 0x/);
  console.log(`from ${source}: the README's SDK snippet runs against dev`);

  follow("docs/contracts.md", folder);
  await shell("npx solcjs --bin --base-path . --include-path node_modules -o build Counter.sol", folder);
  assert.match(readFileSync(join(folder, "build/Counter_sol_Counter.bin"), "utf8"), /^[0-9a-f]{1000,}$/);
  console.log(`from ${source}: a contract imports PolicyClient.sol`);

  const chain = await startLocalChain();
  try {
    const script = [...steps, ...follow("docs/library.md", folder)]
      .join("\n")
      .replace("http://127.0.0.1:8545", chain.url);
    assert.match(
      await shell(script, folder),
      /mined 0x[^]*reverted: NonceUsed[^]*decision=fail[^]*attestation=spent[^]*library: spent/,
    );
  } finally {
    await chain.stop();
  }
  console.log(`from ${source}: the tutorial and the library's example run`);
}

const root = mkdtempSync(join(tmpdir(), "policy-engine-install-"));
try {
  await shell(`npm pack --pack-destination "${root}"`, ".");
  await check("the tarball", `"${root}"/policy-engine-*.tgz`, mkdtempSync(join(root, "tarball-")));
  await check("a git URL", `"git+${pathToFileURL(process.cwd()).href}"`, mkdtempSync(join(root, "git-")));
} finally {
  rmSync(root, { recursive: true });
}
