// A real primary and a real streaming standby, reached as operators reach them with libpq.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, chownSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect } from "chai";
import { sql } from "kysely";
import { startPostgres } from "../../scripts/local-postgres.js";
import { PolicyEngineError } from "../../src/error.js";
import { examine } from "../../src/features/doctor/doctor.js";
import { locate } from "../../src/store/location.js";
import { withDatabase } from "../../src/store/store.js";
import { NODE, PROGRAM, run, workspace } from "../support/cli.js";
import { MASTER_SECRET, request } from "../support/daemon.js";
import { eventually } from "../support/ticks.js";
import { fresh, is, limit, useWallets } from "../support/wallets.js";

const at = (...ports) => `postgres://tester:hunter2@${ports.map((port) => `127.0.0.1:${port}`).join()}/test_1`;
const admin = (server, text) => server.query(at(server.port), text);

describe("a primary and its standby", () => {
  const rig = useWallets();
  const { succeeds, refuses } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
  let primary, standby, wallet;

  const payAll = async (count) => {
    const asking = Array.from({ length: count }, () =>
      rig.api(wallet.key, `POST ${wallet.at}/transactions`, { to: fresh(), value: "1" }),
    );
    return [...new Set((await Promise.all(asking)).map(({ status }) => status))];
  };
  const found = async (...ports) =>
    (await examine({ database: at(...ports), chains: [], masterSecret: async () => MASTER_SECRET }))
      .map(({ text }) => text)
      .join();
  const readiness = async () => (await request(rig.url, undefined, "GET /readyz")).status;
  const replicated = async () => {
    const [{ lsn }] = await admin(primary, "select pg_current_wal_lsn() as lsn");
    await eventually(async () => (await admin(standby, `select pg_last_wal_replay_lsn() >= '${lsn}' as done`))[0].done);
  };

  before(async () => {
    primary = await startPostgres();
    await rig.restart({ database: await primary.database() });
    Object.assign(rig, await rig.addTenant("first"));
    wallet = await rig.wallet(limit({ maxPerDay: 70 }));
    standby = await startPostgres({ primary });
  });
  after(async () => {
    await rig.stop();
    await Promise.all([primary.remove(), standby.remove()]);
  });

  it("serve every payment through one name that leads to each in turn", async () => {
    let turn = 0;
    const balancer = createServer((socket) => {
      const server = connect([standby, standby, primary][turn++ % 3].port, "127.0.0.1");
      for (const each of [socket, server]) each.on("error", () => [socket, server].forEach((end) => end.destroy()));
      socket.pipe(server).pipe(socket);
    });
    await once(balancer.listen(0, "127.0.0.1"), "listening");
    try {
      await rig.restart({ database: `${at(balancer.address().port)}?sslmode=disable` });
      expect([await payAll(20), turn > 2]).to.deep.equal([[200], true]);
    } finally {
      await rig.stop();
      balancer.close();
    }
  });

  it("let a command read the standby, where a daemon will not start and the doctor says why", async () => {
    await replicated();
    expect((await succeeds(`audit --database ${at(standby.port)}`)).values.rows).to.equal("20");
    await refuses(`serve --port 0 --rpc-url ${rig.rpcUrl} --database ${at(standby.port)}`, "the server is read-only");

    expect(await found(standby.port)).to.contain("the server is read-only");
    expect(await found(primary.port)).to.contain("no standby is synchronous");
  });

  it("are not ready while the primary is made read-only, and are again afterwards", async () => {
    await rig.start({ database: at(standby.port, primary.port) });
    expect(await payAll(20)).to.deep.equal([200]);
    const fence = async (value) => {
      await admin(primary, `alter system set default_transaction_read_only = ${value}`);
      await admin(primary, "select pg_reload_conf()");
      await eventually(async () => (await readiness()) === (value === "on" ? 503 : 200));
    };
    await fence("on");
    expect(await payAll(2)).to.deep.equal([503]);
    await fence("off");
    expect(await payAll(10)).to.deep.equal([200]);
  });

  it("are not ready while commits wait for a synchronous standby that is down", async () => {
    await admin(primary, "alter system set synchronous_standby_names = '*'");
    await standby.crash();
    await admin(primary, "select pg_reload_conf()");
    while (!(await found(primary.port)).includes("and none is connected")) await setTimeout(20);
    const writing = rig.api(rig.keys.admin, "POST /v1/keys", { owner: "ann", role: "requester" });
    while ((await readiness()) === 200) await setTimeout(100);
    await standby.start();
    expect([(await writing).status, await readiness()]).to.deep.equal([201, 200]);
  });

  it("go on with no restart, and with the cap as it was, when the standby is promoted", async () => {
    await replicated();
    await primary.crash();
    expect(await readiness()).to.equal(503);
    await admin(standby, "select pg_promote()");
    expect([await payAll(20), await readiness(), await wallet.used()]).to.deep.equal([[200], 200, 70]);
    await is("rejected", wallet.send(fresh(), 1), "maxPerDay");
    await primary.start();
    expect(await found(primary.port, standby.port)).to.contain("each take writes");
  });
});

describe("a server with a self-signed certificate for localhost", () => {
  let server, certificate;

  /** Gives whether the connection has TLS, or the error. */
  const tried = (query, host = "127.0.0.1") =>
    withDatabase(locate(`postgres://tester:hunter2@${host}:${server.port}/postgres?${query}`), async (db) => {
      const { rows } = await sql`select ssl from pg_stat_ssl where pid = pg_backend_pid()`.execute(db);
      return rows[0].ssl;
    }).catch((error) => (error instanceof PolicyEngineError ? error.message : error));
  const admit = (line) => {
    writeFileSync(join(server.folder, "pg_hba.conf"), `${line}\n`);
    process.kill(Number(readFileSync(join(server.folder, "postmaster.pid"), "utf8").split("\n")[0]), "SIGHUP");
  };
  const makeCertificate = (name) => {
    const [key, crt] = ["key", "crt"].map((extension) => join(server.folder, `${name}.${extension}`));
    const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost".split(
      " ",
    );
    execFileSync("openssl", [...flags, "-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", crt], {
      stdio: "ignore",
    });
    chownSync(key, statSync(server.folder).uid, statSync(server.folder).gid);
    return crt;
  };

  before(async () => {
    server = await startPostgres();
    expect([await tried(""), await tried("sslmode=require")]).to.deep.equal([
      false,
      `database postgres://127.0.0.1:${server.port}/postgres: The server does not support SSL connections`,
    ]);
    certificate = makeCertificate("server");
    appendFileSync(join(server.folder, "postgresql.conf"), "ssl = on\n");
    await server.crash();
    await server.start();
  });
  after(() => server.remove());

  it("is reached over TLS by default and with require, and without it only if that is asked for", async () => {
    const modes = ["", "sslmode=prefer", "sslmode=require", "sslmode=no-verify", "sslmode=allow", "sslmode=disable"];
    expect(await Promise.all(modes.map((query) => tried(query)))).to.deep.equal([true, true, true, true, false, false]);
  });

  it("is verified against sslrootcert, by name only under verify-full", async () => {
    const [root, other] = [`sslrootcert=${certificate}`, `sslrootcert=${makeCertificate("other")}`];
    expect([
      await tried(`sslmode=verify-ca&${root}`),
      await tried(`sslmode=verify-full&${root}`, "localhost"),
    ]).to.deep.equal([true, true]);
    expect(await tried(`sslmode=verify-full&${root}`)).to.contain("connect by a name that the certificate has");
    for (const mode of ["require", "verify-ca"])
      expect(await tried(`sslmode=${mode}&${other}`)).to.contain("set sslrootcert");
  });

  it("gets an error that names sslrootcert wherever that is missing or wrong", async () => {
    const queries = [
      "sslmode=verify-full",
      "sslmode=verify-ca",
      "ssl=true",
      "sslrootcert=system",
      "sslmode=require&sslrootcert=system",
      "sslrootcert=/no/such/file",
    ];
    for (const query of queries)
      expect(await tried(query, "localhost"), query)
        .to.contain("sslrootcert")
        .and.not.contain("hunter2");
    expect(await tried("sslmode=required")).to.contain("sslmode: expected");
  });

  it("is reached under allow when it admits only TLS", async () => {
    admit("hostssl all all 127.0.0.1/32 trust");
    while ((await tried("sslmode=disable")) === false) await setTimeout(20);
    expect(await tried("sslmode=allow")).to.equal(true);
  });

  it("says that it asks for a password, and the command ends at once", async () => {
    admit("host all all 127.0.0.1/32 scram-sha-256");
    while ((await tried("")) === true) await setTimeout(20);
    const flags = ["audit", "--database", `postgres://tester@127.0.0.1:${server.port}/postgres`];
    // The server would close a connection that was left open only after a minute.
    const { code, stderr } = await run(NODE, [PROGRAM, ...flags], {
      env: { POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET },
      timeout: 30_000,
    });
    expect([code, stderr.includes("the server asks for a password")]).to.deep.equal([1, true]);
  });
});
