// Builds dist/: the library as plain modules, and the command line as bundles.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import { build, type Metafile } from "esbuild";

/** These get a bundle of their own, without the contracts and the curve, so that they start sooner. */
const QUICK_COMMANDS = ["compile", "print", "eval", "hash"];

/** Large, native, or only for the daemon. They are loaded when a command needs them, and updated without a new bundle. */
const EXTERNAL = [
  "ethers",
  "fastify",
  "@fastify/*",
  "hash-wasm",
  "ipaddr.js",
  "kysely",
  "libsql",
  "lru-cache",
  "pino",
  "prom-client",
  "standardwebhooks",
];

rmSync("dist", { recursive: true, force: true });
execFileSync(
  process.execPath,
  [createRequire(import.meta.url).resolve("typescript/bin/tsc"), "-p", "tsconfig.build.json"],
  { stdio: "inherit" },
);

/** Node spends longer on starting its ES module loader and opening fifty small files than `eval` does on its work. */
async function bundle(outfile: string, leftOut: readonly string[], entry = "src/cli/main.ts"): Promise<Metafile> {
  const { metafile } = await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20",
    external: [...EXTERNAL, ...leftOut],
    define: { "import.meta.url": "__filename" },
    // Less to read at each start. Names are kept, for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 500,
    legalComments: "none",
    metafile: true,
    logLevel: "warning",
  });
  return metafile;
}

const others = readdirSync("src/cli/commands")
  .map((file: string): string => basename(file, ".ts"))
  .filter((command: string): boolean => !QUICK_COMMANDS.includes(command));
await bundle(
  "dist/bin/quick.cjs",
  others.map((command: string): string => `./commands/${command}.js`),
);
await bundle("dist/bin/signing-worker.cjs", [], "src/daemon/signing-worker.ts");
const metafile = await bundle("dist/bin/full.cjs", []);
const launcher = `require(${JSON.stringify(QUICK_COMMANDS)}.includes(process.argv[2]) ? "./quick.cjs" : "./full.cjs");`;
writeFileSync("dist/bin/policy-engine.cjs", `#!/usr/bin/env node\n${launcher}\n`, { mode: 0o755 });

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
writeFileSync("dist/bin/NOTICES.txt", `The bundles in this folder include these packages.\n\n${notices.join("\n\n")}`);
