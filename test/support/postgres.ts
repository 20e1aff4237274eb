// A PostgreSQL of the tests' own, on loopback, from Debian's package.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import pg from "pg";

const HOME = "/usr/lib/postgresql";

function binaries() {
  const versions = existsSync(HOME) ? readdirSync(HOME).sort((a, b) => Number(b) - Number(a)) : [];
  const folder = versions.map((version) => join(HOME, version, "bin")).find((each) => existsSync(join(each, "initdb")));
  if (folder === undefined)
    throw new Error(`PostgreSQL is not installed under ${HOME}; run \`apt-get install postgresql\``);
  return folder;
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function query(url, text) {
  const client = new pg.Client(url).on("error", () => undefined);
  try {
    await client.connect();
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

export async function startPostgres() {
  const [bin, port] = [binaries(), await freePort()];
  const folder = mkdtempSync(join(tmpdir(), "policy-engine-postgres-"));
  // PostgreSQL will not run as root.
  const idOf = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid() === 0 ? { uid: idOf("-u"), gid: idOf("-g") } : {};
  if (user.uid !== undefined) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, stdio: "ignore" };
  execFileSync(
    join(bin, "initdb"),
    ["-D", folder, "-U", "tester", "--auth=trust", "--no-sync", "-E", "UTF8", "--locale=C"],
    options,
  );

  const urlOf = (name) => `postgres://tester:hunter2@127.0.0.1:${port}/${name}`;
  let server;
  let made = 0;
  const kill = () => server.kill("SIGQUIT");
  const postgres = {
    query,
    async start() {
      server = spawn(join(bin, "postgres"), ["-D", folder, "-p", String(port), "-h", "127.0.0.1", "-k", ""], options);
      for (let tries = 0; ; tries++) {
        try {
          return await query(urlOf("postgres"), "select");
        } catch (error) {
          if (tries > 600) throw error;
          await setTimeout(50);
        }
      }
    },
    /** With no checkpoint, so that the next start is a recovery from a crash. */
    async crash() {
      kill();
      await once(server, "exit");
    },
    /** The URL of a new, empty database. */
    async database() {
      const name = `test_${++made}`;
      await query(urlOf("postgres"), `create database ${name}`);
      return urlOf(name);
    },
    async remove() {
      process.off("exit", kill);
      await postgres.crash();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  process.on("exit", kill);
  await postgres.start();
  return postgres;
}
