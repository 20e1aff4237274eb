// A copy of the project in which the contracts can be rewritten and tested, leaving this one as it is.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export interface ScratchCopy {
  read(path: string): string;
  write(path: string, text: string): void;
  hardhat(...args: string[]): { passed: boolean; output: string };
}

export function withScratchCopy(use: (copy: ScratchCopy) => void): void {
  const root = mkdtempSync(join(tmpdir(), "policy-engine-"));
  try {
    for (const path of ["contracts", "scripts", "src", "test", "hardhat.config.ts", "package.json", "tsconfig.json"]) {
      cpSync(path, join(root, path), { recursive: true });
    }
    symlinkSync(resolve("node_modules"), join(root, "node_modules"));
    use({
      read: (path: string): string => readFileSync(join(root, path), "utf8"),
      write: (path: string, text: string): void => writeFileSync(join(root, path), text),
      hardhat(...args: string[]): { passed: boolean; output: string } {
        const options = {
          cwd: root,
          encoding: "utf8",
          maxBuffer: 2 ** 28,
          env: { ...process.env, NO_COLOR: "1" },
        } as const;
        const { status, stdout, stderr } = spawnSync(
          process.execPath,
          [resolve("node_modules/.bin/hardhat"), ...args],
          options,
        );
        return { passed: status === 0, output: stdout + stderr };
      },
    });
  } finally {
    rmSync(root, { recursive: true });
  }
}
