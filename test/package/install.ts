// Installs the package in empty folders, as a user does. It needs npm's registry, so `npm test` leaves it out.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { startLocalChain } from "../../src/chain/local-chain.js";
import { run } from "../support/cli.js";

/** A user's shell: nothing that npm set for this script, and none of our own tools on the path. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|NODE$|INIT_CWD$)/.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((entry) => !entry.includes("node_modules"))
    .join(delimiter),
};

async function shell(script, cwd) {
  const { code, stdout, stderr } = await run("bash", ["-euo", "pipefail", "-c", script], { cwd, env });
  expect(code, stdout + stderr).to.equal(0);
  return stdout;
}

/** Writes each file that a page shows, and gives its shell blocks. A file's name stands alone on the line before it. */
function follow(page, folder) {
  const commands = [];
  for (const [, file, language, body] of readFileSync(page, "utf8").matchAll(
    /(?:^`(\S+)`:\n\n)?^```(\w+)\n([^]*?)^```/gm,
  )) {
    if (file !== undefined) writeFileSync(join(folder, file), body);
    else if (language === "sh") commands.push(body);
  }
  return commands;
}

describe("the installed package", () => {
  const root = mkdtempSync(join(tmpdir(), "policy-engine-install-"));
  after(() => rmSync(root, { recursive: true }));

  const SOURCES = {
    async "a tarball"() {
      await shell(`npm pack --pack-destination ${root}`, ".");
      return join(root, "policy-engine-*.tgz");
    },
    "a git URL": () => `git+${pathToFileURL(".")}`,
  };

  for (const [source, locate] of Object.entries(SOURCES)) {
    describe(`from ${source}`, () => {
      const folder = join(root, source.replaceAll(" ", "-"));
      let steps;
      before(async () => {
        mkdirSync(folder);
        const [install, , ...rest] = follow("docs/tutorial.md", folder);
        steps = rest;
        expect(install).to.contain("../policy-engine/policy-engine-*.tgz");
        await shell(install.replace("../policy-engine/policy-engine-*.tgz", await locate()), folder);
      });

      it("runs the demo, without Hardhat", async () => {
        expect(await shell("test ! -e node_modules/hardhat; npx policy-engine demo", folder)).to.contain(
          "verifies offline",
        );
      });

      it("lets a contract import PolicyClient.sol", async () => {
        follow("docs/contracts.md", folder);
        await shell("npx solcjs --bin --base-path . --include-path node_modules -o build Counter.sol", folder);
        expect(readFileSync(join(folder, "build/Counter_sol_Counter.bin"), "utf8")).to.match(/^[0-9a-f]{1000,}$/);
      });

      it("takes the tutorial to a gated contract of the user's own, and runs the library's example", async () => {
        // The tutorial's second block starts a chain on a fixed port.
        const chain = await startLocalChain();
        try {
          const script = [...steps, ...follow("docs/library.md", folder)]
            .join("\n")
            .replace("http://127.0.0.1:8545", chain.url);
          expect(await shell(script, folder)).to.match(
            /mined 0x[^]*reverted: NonceUsed[^]*decision=fail[^]*attestation=spent[^]*library: spent/,
          );
        } finally {
          await chain.stop();
        }
      });
    });
  }
});
