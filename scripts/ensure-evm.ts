// Hardhat's EVM is a native package that asks for Node 22, so npm on Node 20 skips it without a word. npm scripts run
// on the Node 24 from our devDependencies; installing again from here makes npm fetch it.
import { execFileSync } from "node:child_process";

try {
  await import("@nomicfoundation/edr");
} catch (cause: unknown) {
  const npm = process.env.npm_execpath;
  if (npm === undefined) throw new Error("Hardhat's EVM is not installed: run `npm run build`", { cause });
  // The explicit values override what an outer `npm install -g` or `npm pack --dry-run` passes down.
  const flags = ["--no-save", "--ignore-scripts", "--include=dev", "--global=false", "--dry-run=false"];
  execFileSync(process.execPath, [npm, "install", ...flags, "--prefer-offline"], { stdio: ["ignore", 2, 2] });
}
