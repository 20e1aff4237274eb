// A throwaway PostgreSQL on loopback, from Debian's package, for the fault tests and the benchmark.
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import pg from "pg";

const HOME = "/usr/lib/postgresql";

/** How long a server may take to recover from a crash on a busy machine. */
const START_LIMIT_MS = 120_000;

function binaries(): string {
  const versions = existsSync(HOME)
    ? readdirSync(HOME).sort((a: string, b: string): number => Number(b) - Number(a))
    : [];
  const folder = versions
    .map((version: string): string => join(HOME, version, "bin"))
    .find((each: string): boolean => existsSync(join(each, "initdb")));
  if (folder === undefined)
    throw new Error(`PostgreSQL is not installed under ${HOME}; run \`apt-get install postgresql\``);
  return folder;
}

/** PostgreSQL will not run as root. */
function userOf(folder: string): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const idOf = (flag: string): number => Number(execFileSync("id", [flag, "postgres"]));
  const [uid, gid] = [idOf("-u"), idOf("-g")];
  chownSync(folder, uid, gid);
  return { uid, gid };
}

/** Below the range from which the system hands out ports, on Linux and elsewhere. */
const [FIRST_PORT, LAST_PORT] = [20_000, 32_000];

/**
 * A port for a server that is killed and started again. Any other process could be handed a port of the system's own
 * range while that server is down.
 */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(FIRST_PORT, LAST_PORT);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
    } catch (error: unknown) {
      if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") continue;
      throw error;
    }
    await once(server.close(), "close");
    return port;
  }
}

async function query(url: string, text: string): Promise<unknown[]> {
  const client = new pg.Client(url).on("error", (): void => undefined);
  try {
    await client.connect();
    return (await client.query<object>(text)).rows;
  } finally {
    await client.end();
  }
}

export interface LocalPostgres {
  readonly query: typeof query;
  start(): Promise<void>;
  /** With no checkpoint, so that the next start is a recovery from a crash. */
  crash(): Promise<void>;
  /** The URL of a new, empty database. */
  database(): Promise<string>;
  remove(): Promise<void>;
  readonly port: number;
  /** Its data folder, which belongs to the user that it runs as. */
  readonly folder: string;
}

export interface PostgresOptions {
  /** The folder in which the server's data folder is made. */
  readonly parent?: string;
  /** If given, the new server is a streaming standby of this one. */
  readonly primary?: LocalPostgres;
  /**
   * Whether the server runs with `fsync`, as a benchmark's must. Tests leave this off. A killed process loses nothing
   * that it wrote, and a recovery that flushes each file of dozens of databases is very slow on a busy disk.
   */
  readonly flushes?: boolean;
}

/** Starts a server with PostgreSQL's default settings, apart from `fsync`. */
export async function startPostgres(settings: PostgresOptions = {}): Promise<LocalPostgres> {
  const { parent = tmpdir(), primary, flushes = false } = settings;
  const [bin, port] = [binaries(), await freePort()];
  const folder = mkdtempSync(join(parent, "policy-engine-postgres-"));
  const options = { ...userOf(folder), cwd: folder, stdio: "ignore" } as const;
  const [program, ...flags] =
    primary === undefined
      ? ["initdb", "--auth=trust", "-E", "UTF8", "--locale=C"]
      : ["pg_basebackup", "-h", "127.0.0.1", "-p", String(primary.port), "--write-recovery-conf", "--checkpoint=fast"];
  execFileSync(join(bin, program), ["-D", folder, "-U", "tester", "--no-sync", ...flags], options);

  // The password is never asked for. Tests look for it in what is printed.
  const urlOf = (name: string): string => `postgres://tester:hunter2@127.0.0.1:${port}/${name}`;
  let server: ChildProcess;
  let made = 0;
  const hasEnded = (): boolean => server.exitCode !== null || server.signalCode !== null;
  const kill = (): void => void server.kill("SIGQUIT");
  const postgres: LocalPostgres = {
    query,
    port,
    folder,
    async start(): Promise<void> {
      const listening = ["-p", String(port), "-h", "127.0.0.1", "-k", ""];
      server = spawn(join(bin, "postgres"), ["-D", folder, ...listening, "-c", `fsync=${String(flushes)}`], options);
      const deadline = Date.now() + START_LIMIT_MS;
      for (;;) {
        try {
          await query(urlOf("postgres"), "select");
          return;
        } catch (error: unknown) {
          if (hasEnded() || Date.now() > deadline) throw error;
          await setTimeout(50);
        }
      }
    },
    async crash(): Promise<void> {
      if (hasEnded()) return;
      kill();
      await once(server, "exit");
    },
    async database(): Promise<string> {
      const name = `test_${++made}`;
      await query(urlOf("postgres"), `create database ${name}`);
      return urlOf(name);
    },
    async remove(): Promise<void> {
      process.off("exit", kill);
      await postgres.crash();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  process.on("exit", kill);
  await postgres.start();
  return postgres;
}
