// What the daemon needs of a database. `npm test` runs it on SQLite, and `npm run test:faults` on PostgreSQL.
import { expect } from "chai";
import { locate } from "../../src/store/location.js";
import { readPostgresUrl } from "../../src/store/postgres-url.js";
import { readSealed, writeSealed } from "../../src/store/sealed-values.js";
import { openStore } from "../../src/store/store.js";
import { withTenant } from "../../src/tenancy/lock.js";
import { createTenant } from "../../src/tenancy/tenants.js";
import { workspace } from "../support/cli.js";
import { MASTER_SECRET, shared } from "../support/daemon.js";
import { rejection } from "../support/offline.js";

describe("a store", () => {
  const { path } = workspace();
  let url, stores, id;
  const open = (secret = MASTER_SECRET) => openStore(url, secret, { create: true });
  const tenant = () => stores[1].db.selectFrom("tenants").selectAll().executeTakeFirst();
  before(async () => {
    url = (await shared.postgres?.database()) ?? path("store.db");
    stores = shared.postgres ? await Promise.all([open(), open(), open()]) : [await open(), await open(), await open()];
    ({ id } = (await createTenant(stores[0], "first", "admin")).tenant);
  });
  after(() => Promise.all(stores.map(({ db }) => db.destroy())));

  it("gives all who open it one root key, and a wrong secret none", async () => {
    const slot = { tenantId: id, kind: "list", name: "'); drop table vault; --" };
    for (const text of ["first", "é\0😀"]) await writeSealed(stores[0], slot, text);
    expect(await readSealed(stores[2], slot)).to.equal("é\0😀");
    expect(String(await rejection(open("another secret for tests"))))
      .to.contain("the master secret is not")
      .and.not.contain("hunter2");
  });

  it("lets one holder at a time have a tenant, and numbers its events without a gap", async () => {
    const step = (store) =>
      withTenant(store, id, async ({ log, emit }) => {
        emit("wallet.frozen", { walletId: String(++log.size) });
        await new Promise(setImmediate);
      });
    await Promise.all(Array.from({ length: 60 }, (_, index) => step(stores[index % 3])));
    const events = await stores[0].db.selectFrom("events").selectAll().orderBy("seq").execute();
    expect(events.map(({ seq, data }) => [seq, Number(JSON.parse(data).walletId)])).to.deep.equal(
      Array.from({ length: 60 }, (_, index) => [index + 1, index + 1]),
    );
  });

  it("keeps nothing of a transaction that fails, and goes on", async () => {
    const before = await tenant();
    const failing = withTenant(stores[0], id, async ({ db, log }) => {
      log.size++;
      for (const value of ["a", "b"]) await db.insertInto("settings").values({ name: "twice", value }).execute();
    });
    expect(String(await rejection(failing))).to.contain("the database failed");
    expect([await tenant(), await stores[0].db.selectFrom("settings").select("name").execute()]).to.deep.equal([
      before,
      [{ name: "root_key" }],
    ]);
  });

  it("gives the largest safe integer back as a number", async () => {
    await stores[0].db.updateTable("tenants").set({ created_at: Number.MAX_SAFE_INTEGER }).execute();
    expect((await tenant()).created_at).to.equal(Number.MAX_SAFE_INTEGER);
  });

  it("is found by a URL as libpq reads it, with several hosts or a socket", () => {
    const hostsOf = (url, variables = {}) =>
      readPostgresUrl(url, variables).hosts.map(({ host, port }) => `${host} ${port}`);
    expect(hostsOf("postgres://ann@one:6432,[::1],two/money")).to.deep.equal(["one 6432", "::1 5432", "two 5432"]);
    expect(hostsOf("postgresql:///money?host=one,two&port=6432")).to.deep.equal(["one 6432", "two 6432"]);
    expect(hostsOf("postgres://%2Frun%2Fpostgresql/money")).to.deep.equal(["/run/postgresql 5432"]);
    expect(hostsOf("postgres:///money", { PGHOST: "db", PGPORT: "7" })).to.deep.equal(["db 7"]);
    expect(readPostgresUrl("postgres://ann:a%40b:c+d@db").parameters.get("password")).to.equal("a@b:c+d");
    for (const query of ["ssl_mode=verify-full", "sslrootcrt=ca.pem", "gssencmode=require", "service=money"])
      expect(() => hostsOf(`postgres://db/money?${query}`)).to.throw("misspelt or not supported");
    expect(hostsOf("postgres://db/money?pgbouncer=true")).to.deep.equal(["db 5432"]);
    expect(() => hostsOf("postgres:///money?host=a,b,c&port=1,2")).to.throw("2 ports for 3 hosts");
  });

  it("is never named with its password", () => {
    expect(locate("postgresql://ann:hunter2@db:5432/money?password=hunter2").name).to.equal("postgres://db:5432/money");
    for (const text of [
      "postgres://ann:hunter2/x@db/money",
      "postgres://ann:12/hunter2@db/money",
      "mysql://ann:hunter2@db",
      "host=db password=hunter2",
      " postgres://ann:hunter2@db",
      "postgres:/ann:hunter2@db",
      "jdbc:postgresql://db?password=hunter2",
    ])
      expect(() => locate(text)).to.throw(/^(?!.*hunter2).*(?:postgres:\/\/|not valid)/);
  });
});
