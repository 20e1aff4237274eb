// Builds dist/dashboard. Each file but the page has a hash in its name, and is kept compressed.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { build, type BuildOptions, type Metafile } from "esbuild";

const [SOURCE, TARGET] = ["src/dashboard", "dist/dashboard"];

async function emit(options: BuildOptions): Promise<Metafile> {
  const { metafile, outputFiles } = await build({
    outdir: TARGET,
    entryNames: "[name]-[hash]",
    bundle: true,
    minify: true,
    target: "es2023",
    legalComments: "none",
    logLevel: "warning",
    loader: { ".svg": "file" },
    ...options,
    metafile: true,
    write: false,
  });
  for (const { path, contents } of outputFiles) writeFileSync(`${path}.gz`, gzipSync(contents, { level: 9 }));
  return metafile;
}

function fileOf({ outputs }: Metafile, pattern: RegExp): string {
  return Object.keys(outputs)
    .map((path: string): string => basename(path))
    .find((name: string): boolean => pattern.test(name)) as string;
}

export async function buildDashboard(): Promise<Metafile[]> {
  mkdirSync(TARGET, { recursive: true });
  const worker = await emit({ entryPoints: [`${SOURCE}/playground/worker.ts`], format: "iife" });
  const app = await emit({
    entryPoints: [`${SOURCE}/main.tsx`, `${SOURCE}/styles/index.css`],
    format: "esm",
    splitting: true,
    define: { WORKER_FILE: JSON.stringify(fileOf(worker, /^worker/)) },
  });
  const files: Readonly<Record<string, RegExp>> = { main: /^main-/, styles: /\.css$/, icon: /\.svg$/ };
  let page = readFileSync(`${SOURCE}/index.html`, "utf8");
  for (const [name, pattern] of Object.entries(files))
    page = page.replace(`{${name}}`, `assets/${fileOf(app, pattern)}`);
  writeFileSync(`${TARGET}/index.html`, page);
  return [worker, app];
}
