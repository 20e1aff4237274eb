// Checks the database. It neither makes a database nor migrates one.
import { existsSync } from "node:fs";
import { sql } from "kysely";
import { locate, type Location } from "../../store/location.js";
import { schemaState } from "../../store/migrations.js";
import { tlsPlanOf } from "../../store/postgres-tls.js";
import { readPostgresUrl, type PostgresHost } from "../../store/postgres-url.js";
import type { Db } from "../../store/schema.js";
import { isFenced } from "../../store/sqlite.js";
import { MOVED, ping, withDatabase } from "../../store/store.js";
import { check, fault, ok, warning, type Diagnosis, type Finding } from "./finding.js";

interface ServerFacts {
  readonly fsync: string;
  readonly standbys: number;
  /** The standbys that a commit waits for, as `synchronous_standby_names` lists them. It is empty if there are none. */
  readonly synchronous: string;
}

const REMEDY = "check DATABASE_URL or --database, and that its user may make tables in that database";

/** Gives the servers that take writes. Two names of one server count once, since they have one start time. */
async function writersAmong(location: Location, hosts: readonly PostgresHost[]): Promise<string[]> {
  const startOf = async (db: Db): Promise<string> =>
    JSON.stringify((await sql`select pg_postmaster_start_time()::text`.execute(db)).rows);
  const writers = new Map<string, string>();
  for (const { host, port } of hosts) {
    const address = `${location.address}${location.address.includes("?") ? "&" : "?"}host=${encodeURIComponent(host)}&port=${port}`;
    const start = await withDatabase({ ...location, address }, startOf, "write").catch((): undefined => undefined);
    if (start !== undefined) writers.set(start, `${host}:${port}`);
  }
  return [...writers.values()];
}

async function checkServer(db: Db, location: Location): Promise<Finding[]> {
  const { rows } =
    await sql<ServerFacts>`select current_setting('fsync') as fsync, (select count(*) from pg_stat_replication) as standbys,
    current_setting('synchronous_standby_names') as synchronous`.execute(db);
  const { fsync, standbys, synchronous } = rows[0] as ServerFacts;
  const findings: Finding[] = [];
  if (fsync !== "on")
    findings.push({
      subject: "database: durability",
      ...fault("fsync is off, so a crash would forget attestations that were given out", "set fsync = on"),
    });
  if (standbys > 0 && synchronous === "")
    findings.push({
      subject: "database: failover",
      ...warning(
        "no standby is synchronous, so a failover can forget attestations that were given out",
        "set synchronous_standby_names",
      ),
    });
  if (standbys === 0 && synchronous !== "")
    findings.push({
      subject: "database: failover",
      ...fault(
        "commits wait for a synchronous standby, and none is connected",
        "start a standby, or clear synchronous_standby_names",
      ),
    });
  const url = readPostgresUrl(location.address);
  const writers = url.hosts.length > 1 ? await writersAmong(location, url.hosts) : [];
  if (writers.length > 1)
    findings.push({
      subject: "database: failover",
      ...fault(
        `${writers.join(" and ")} each take writes, so each could give out a whole cap`,
        "stop all but one, and make the others its standbys",
      ),
    });
  const isLocal = ({ host }: PostgresHost): boolean => /^(?:\/|localhost$|127\.[\d.]+$|::1$)/.test(host);
  if (!url.hosts.every(isLocal) && !tlsPlanOf(url).verifies)
    findings.push({
      subject: "database: TLS",
      ...warning("the server does not have to prove who it is", "add sslmode=verify-full and sslrootcert to the URL"),
    });
  return findings;
}

/** Gives the findings, and whether the database is ready to be unlocked and read. */
export async function checkDatabase(url: string): Promise<[Finding[], boolean]> {
  let [more, isCurrent]: [Finding[], boolean] = [[], false];
  const finding = await check("database", REMEDY, async (): Promise<Diagnosis> => {
    const location = locate(url);
    const makeIt = "make it with `policy-engine tenants create NAME`, or name the right one";
    if (location.kind === "sqlite" && !existsSync(location.address))
      return fault(`there is no file ${location.name}`, makeIt);
    return withDatabase(
      location,
      async (db: Db): Promise<Diagnosis> => {
        const state = await schemaState(db);
        if (location.kind === "postgres") more = await checkServer(db, location);
        if (state === "empty") return fault(`${location.name} is empty`, makeIt);
        if (location.kind === "sqlite" && (await isFenced(db))) return fault(`${location.name}: ${MOVED}`, REMEDY);
        await ping({ db });
        isCurrent = state === "current";
        return isCurrent
          ? ok(`${location.name} takes writes, and is up to date`)
          : warning(
              `${location.name} is an earlier release's, so its tenants were not checked`,
              "back it up, and start `serve`, which migrates it",
            );
      },
      "write",
    );
  });
  return [[finding, ...more], isCurrent];
}
