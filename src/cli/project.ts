// What `init` writes.
import { execFileSync } from "node:child_process";
import { lstatSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { messageOf, PolicyEngineError } from "../error.js";
import { packageFile, packageVersion } from "../package.js";
import { filesIn, makeFolder, writeAtomically } from "./files.js";

export const STARTERS = ["template", "rego"] as const;
type Starter = (typeof STARTERS)[number];

/** A project may have these already, and then keeps its own. */
const OPTIONAL = ["package.json", ".gitignore", "README.md"];

function isThere(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    // A file is in the place of one of its folders.
    return true;
  }
}

/** This very package. Its name in the npm registry is not ours, so a project must never be told to install that. */
function ownTarball(): Uint8Array {
  const root = realpathSync(packageFile(""));
  const { files } = JSON.parse(readFileSync(packageFile("package.json"), "utf8")) as { files: string[] };
  const paths = ["package.json", "LICENSE", ...files].map((path: string): string => `${basename(root)}/${path}`);
  try {
    return execFileSync("tar", ["-czf", "-", "-C", dirname(root), "--", ...paths], {
      maxBuffer: 2 ** 28,
      stdio: "pipe",
    });
  } catch (cause: unknown) {
    throw new PolicyEngineError(
      `failed to pack policy-engine with \`tar\`; install it in that folder first: ${messageOf(cause)}`,
      { cause },
    );
  }
}

function filesOf(folder: string, starter: Starter): Map<string, string | Uint8Array> {
  const files = new Map<string, string | Uint8Array>();
  for (const part of ["common", starter]) {
    const source = packageFile(`examples/starters/${part}`);
    for (const path of filesIn(source)) files.set(path, readFileSync(join(source, path)));
  }
  const name = basename(resolve(folder))
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^-|-$/g, "");
  const manifest = {
    name: name === "" || name === "policy-engine" ? "my-policy" : name,
    private: true,
    type: "module",
  };
  files.set("package.json", `${JSON.stringify(manifest, null, 2)}\n`);
  files.set(".gitignore", "node_modules/\n.env\n*.keystore.json\n*.db*\n");
  return files;
}

function inShell(text: string): string {
  const path = text.startsWith("-") ? `./${text}` : text;
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

export function makeProject(folder: string, starter: Starter): { created: string[]; commands: string[] } {
  const files = filesOf(folder, starter);
  const tarball = isThere(join(folder, "node_modules/policy-engine"))
    ? undefined
    : `policy-engine-${packageVersion()}.tgz`;
  if (tarball !== undefined) files.set(`vendor/${tarball}`, ownTarball());
  for (const path of OPTIONAL) if (isThere(join(folder, path))) files.delete(path);
  // Another policy in that folder would be compiled into this one.
  const taken = [...new Set(["policy", ...files.keys()])]
    .map((path: string): string => join(folder, path))
    .find(isThere);
  if (taken !== undefined)
    throw new PolicyEngineError(`${taken} exists already, so nothing was written; name a new folder`);

  for (const [path, content] of files) {
    makeFolder(dirname(join(folder, path)));
    writeAtomically("the file", join(folder, path), content, { fresh: true });
  }
  const commands = [
    ...(resolve(folder) === resolve(".") ? [] : [`cd ${inShell(folder)}`]),
    `npm install ${tarball === undefined ? "" : `./vendor/${tarball} `}ethers@6 solc@0.8.28`,
    "npx policy-engine test policy",
    ...(starter === "template" ? ["npx policy-engine check policy --intent intent.json"] : []),
    "node scripts/try.mjs",
  ];
  return { created: [...files.keys()].map((path: string): string => join(folder, path)), commands };
}
