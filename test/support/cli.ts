// Runs the built command line as a user would, in a folder of its own.
import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect } from "chai";

/** The Node that runs npm, which may be older than the one that Hardhat needs. */
export const NODE = process.env.npm_node_execpath ?? process.execPath;

export function run(file, args, { input = "", ...options }) {
  return new Promise((done) => {
    const child = execFile(file, args, { maxBuffer: 2 ** 26, ...options }, (error, stdout, stderr) => {
      const values = Object.fromEntries(stdout.split("\n").map((line) => line.split(/=(.*)/, 2)));
      done({ code: error ? error.code : 0, stdout, stderr, values });
    });
    child.stdin.on("error", () => undefined).end(input);
  });
}

/** Call it inside `describe`. `examples/` is there as in a clone. */
export function workspace(env = {}) {
  let folder;
  before(() => {
    folder = mkdtempSync(join(tmpdir(), "policy-engine-test-"));
    symlinkSync(resolve("examples"), join(folder, "examples"));
  });
  after(() => rmSync(folder, { recursive: true }));

  const path = (name) => join(folder, name);
  const cli = (line, options = {}) =>
    run(NODE, [resolve("dist/bin/policy-engine.cjs"), ...line.split(" ").filter(Boolean)], {
      cwd: folder,
      ...options,
      env: { ...env, ...options.env },
    });
  return {
    path,
    cli,
    write: (name, content) => writeFileSync(path(name), content),
    read: (name) => readFileSync(path(name), "utf8"),
    list: () => readdirSync(folder).sort(),
    async succeeds(line, options) {
      const result = await cli(line, options);
      expect(result.code, result.stdout + result.stderr).to.equal(0);
      return result;
    },
    /** One error on standard error, with no stack and no result. */
    async refuses(line, cause, options) {
      const result = await cli(line, options);
      expect(result.stderr)
        .to.contain(cause)
        .and.not.match(/^\s+at .*:\d+|internal error/m);
      expect([result.code, result.stdout]).to.deep.equal([1, ""]);
      return result;
    },
  };
}
