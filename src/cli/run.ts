// Finds the command that the arguments name, and runs it.
import type { Writable } from "node:stream";
import type { WriteStream } from "node:tty";
import { Cli, type Command, type CommandClass } from "clipanion";
import { messageOf, PolicyEngineError } from "../error.js";
import { packageVersion } from "../package.js";
import { suggest } from "../values/suggestion.js";
import { abridge, showable } from "../values/text.js";
import { describeFailure } from "./command.js";
import { forgetEnvironment } from "./environment.js";
import { forgetInputs } from "./files.js";

/** Loaded on demand: `eval` would take several times as long to start if it loaded ethers. */
const COMMANDS = new Map<string, () => Promise<object>>([
  ["init", (): Promise<object> => import("./commands/init.js")],
  ["compile", (): Promise<object> => import("./commands/compile.js")],
  ["print", (): Promise<object> => import("./commands/print.js")],
  ["eval", (): Promise<object> => import("./commands/eval.js")],
  ["hash", (): Promise<object> => import("./commands/hash.js")],
  ["test", (): Promise<object> => import("./commands/test.js")],
  ["check", (): Promise<object> => import("./commands/check.js")],
  ["diff", (): Promise<object> => import("./commands/diff.js")],
  ["backtest", (): Promise<object> => import("./commands/backtest.js")],
  ["rego", (): Promise<object> => import("./commands/rego.js")],
  ["simulate", (): Promise<object> => import("./commands/simulate.js")],
  ["oracle", (): Promise<object> => import("./commands/oracle.js")],
  ["publish", (): Promise<object> => import("./commands/publish.js")],
  ["keygen", (): Promise<object> => import("./commands/keygen.js")],
  ["attest", (): Promise<object> => import("./commands/attest.js")],
  ["verify", (): Promise<object> => import("./commands/verify.js")],
  ["deploy", (): Promise<object> => import("./commands/deploy.js")],
  ["register", (): Promise<object> => import("./commands/register.js")],
  ["attesters", (): Promise<object> => import("./commands/attesters.js")],
  ["bind", (): Promise<object> => import("./commands/bind.js")],
  ["status", (): Promise<object> => import("./commands/status.js")],
  ["mandate", (): Promise<object> => import("./commands/mandate.js")],
  ["wallet", (): Promise<object> => import("./commands/wallet.js")],
  ["approvals", (): Promise<object> => import("./commands/approvals.js")],
  ["mcp", (): Promise<object> => import("./commands/mcp.js")],
  ["serve", (): Promise<object> => import("./commands/serve.js")],
  ["doctor", (): Promise<object> => import("./commands/doctor.js")],
  ["tenants", (): Promise<object> => import("./commands/tenants.js")],
  ["keys", (): Promise<object> => import("./commands/keys.js")],
  ["quorum", (): Promise<object> => import("./commands/quorum.js")],
  ["upload", (): Promise<object> => import("./commands/upload.js")],
  ["secrets", (): Promise<object> => import("./commands/secrets.js")],
  ["identity", (): Promise<object> => import("./commands/identity.js")],
  ["lists", (): Promise<object> => import("./commands/lists.js")],
  ["audit", (): Promise<object> => import("./commands/audit.js")],
  ["backup", (): Promise<object> => import("./commands/backup.js")],
  ["restore", (): Promise<object> => import("./commands/restore.js")],
  ["move", (): Promise<object> => import("./commands/move.js")],
  ["rotate-secret", (): Promise<object> => import("./commands/rotate-secret.js")],
  ["dev", (): Promise<object> => import("./commands/dev.js")],
  ["demo", (): Promise<object> => import("./commands/demo.js")],
]);

export interface Output {
  readonly stdout: Writable;
  readonly stderr: Writable;
}

/** Each export of a command's module is a command class. */
async function cliOf(loaders: Iterable<() => Promise<object>>, stdout: Writable, binaryVersion?: string): Promise<Cli> {
  const cli = new Cli({
    binaryName: "policy-engine",
    enableColors: (stdout as Partial<WriteStream>).hasColors?.() ?? false,
    ...(binaryVersion === undefined ? {} : { binaryVersion }),
  });
  for (const load of loaders) {
    for (const command of Object.values(await load())) cli.register(command as CommandClass);
  }
  return cli;
}

/** Without the optional flags, which each command's own page has. Clipanion writes a flag's value as #0. */
function overview(cli: Cli): string {
  return cli
    .usage()
    .replace(/ \[--[^\]]*\]/g, "")
    .replaceAll(" #0", " VALUE");
}

async function run(args: string[], { stdout, stderr }: Output): Promise<number> {
  const [name = "--help", ...rest] = args;
  if (name === "help") return run([...rest, "--help"], { stdout, stderr });
  if (["-h", "--help", "-v", "--version"].includes(name)) {
    const cli = await cliOf(COMMANDS.values(), stdout, packageVersion());
    stdout.write(["-v", "--version"].includes(name) ? `${packageVersion()}\n` : overview(cli));
    return 0;
  }
  const load = COMMANDS.get(name);
  if (load === undefined) {
    const hint = suggest(name, COMMANDS.keys()) ?? "run `policy-engine --help` for the list";
    throw new PolicyEngineError(`unknown command \`${showable(abridge(name, 20))}\`; ${hint}`);
  }
  const cli = await cliOf([load], stdout);
  // A command with subcommands has no page of its own, so they are listed.
  if (["-h", "--help"].includes(rest[0] ?? "") && cli.definitions().length > 1) {
    stdout.write(overview(cli));
    return 0;
  }
  let command: Command;
  try {
    command = cli.process(args);
  } catch (cause: unknown) {
    // Clipanion would print this on standard output, and repeat the arguments, among which a key may have been put.
    const message = messageOf(cause)
      .replace(/\n+While running [^]*/, "")
      .replace(/^Command not found; did you mean:/, "A required flag is missing. Those in <> are required:")
      .replaceAll(" #0", " VALUE")
      .replace(/[0-9a-f]{64}/gi, "…");
    throw new PolicyEngineError(`${message}\n\nRun \`policy-engine ${name} --help\` for details.`, { cause });
  }
  return cli.run(command, { stdout, stderr });
}

/** Runs one command line and gives its exit code. A failure is written to standard error, and never thrown. */
export function runCommandLine(args: string[], output: Output): Promise<number> {
  forgetInputs();
  forgetEnvironment();
  return run(args, output).catch((error: unknown): number => {
    output.stderr.write(`${describeFailure(error)}\n`);
    return 1;
  });
}
