// A copy of the project in which the code can be rewritten and tested, leaving this one as it is.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const FOLDERS = ["contracts", "scripts", "src", "test"];
const SETTINGS = ["hardhat.config.ts", "package.json", "tsconfig.json", ".mocharc.json"];

export interface Outcome {
  readonly passed: boolean;
  readonly output: string;
}

export interface ScratchCopy {
  read(path: string): string;
  write(path: string, text: string): void;
  run(tool: "hardhat" | "mocha", ...args: string[]): Outcome;
}

export function withScratchCopy(use: (copy: ScratchCopy) => void): void {
  const root = mkdtempSync(join(tmpdir(), "policy-engine-"));
  try {
    for (const path of [...FOLDERS, ...SETTINGS]) cpSync(path, join(root, path), { recursive: true });
    // The IR pipeline takes three times as long to compile.
    writeFileSync(
      join(root, "hardhat.config.ts"),
      readFileSync("hardhat.config.ts", "utf8").replace("viaIR: true", "viaIR: false"),
    );
    symlinkSync(resolve("node_modules"), join(root, "node_modules"));
    use({
      read: (path: string): string => readFileSync(join(root, path), "utf8"),
      write: (path: string, text: string): void => writeFileSync(join(root, path), text),
      run(tool: string, ...args: string[]): Outcome {
        const options = {
          cwd: root,
          encoding: "utf8",
          maxBuffer: 2 ** 28,
          env: { ...process.env, NO_COLOR: "1" },
        } as const;
        const { status, stdout, stderr } = spawnSync(
          process.execPath,
          [resolve("node_modules/.bin", tool), ...args],
          options,
        );
        return { passed: status === 0, output: stdout + stderr };
      },
    });
  } finally {
    rmSync(root, { recursive: true });
  }
}
