// Builds dist/: the library as plain modules, and the command line as one file.
import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "esbuild";

const BINARY = "dist/bin/policy-engine.cjs";

rmSync("dist", { recursive: true, force: true });
execFileSync(
  process.execPath,
  [createRequire(import.meta.url).resolve("typescript/bin/tsc"), "-p", "tsconfig.build.json"],
  { stdio: "inherit" },
);

// Node spends longer on starting its ES module loader and opening fifty small files than `eval` does on its work.
const { metafile } = await build({
  entryPoints: ["src/cli/main.ts"],
  outfile: BINARY,
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  external: ["ethers"],
  define: { "import.meta.url": "__filename" },
  banner: { js: "#!/usr/bin/env node" },
  metafile: true,
  logLevel: "warning",
});
chmodSync(BINARY, 0o755);

const bundled = new Set(
  Object.keys(metafile.inputs).flatMap(
    (path: string): string[] => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  ),
);
const notices = [...bundled].sort().map((folder: string): string => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8")) as Record<
    "name" | "version" | "license",
    string
  >;
  const file = readdirSync(folder).find((entry: string): boolean => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file === undefined ? "" : readFileSync(`${folder}/${file}`, "utf8")}`;
});
writeFileSync("dist/bin/NOTICES.txt", `policy-engine.cjs includes these packages.\n\n${notices.join("\n\n")}`);
