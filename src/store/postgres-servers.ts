// Finds the right server among those of a URL, and finds it again after a failover.
import type { ConnectionOptions } from "node:tls";
import pg from "pg";
import { messageOf, messageOrCode } from "../error.js";
import { between, oneOf } from "../values/shape.js";
import { DatabaseError } from "./failure.js";
import { adviceOnCertificate, tlsPlanOf, type TlsPlan } from "./postgres-tls.js";
import { readPostgresUrl, type PostgresHost, type PostgresUrl } from "./postgres-url.js";

const CONNECTIONS = 10;
const CONNECT_SECONDS = 5;
/** For a server that has stopped answering and has not closed the connection. */
const QUERY_MS = 60_000;
/** One name can lead to a writer and to readers in turn, so a search that met only readers is made this many times. */
const MOST_SEARCHES = 12;

/** Every integer column holds a safe integer. */
const TYPES = new pg.TypeOverrides();
TYPES.setTypeParser(pg.types.builtins.INT8, Number);

export const IS_READ_ONLY = "select current_setting('transaction_read_only') = 'on' as is_read_only";

type Role = "writer" | "reader" | "any";

/** For each `target_session_attrs`, the kinds of server to look for in turn. A command may have to write, so `any` prefers a writer. */
const TARGETS = {
  any: ["writer", "any"],
  "read-write": ["writer"],
  primary: ["writer"],
  "read-only": ["reader"],
  standby: ["reader"],
  "prefer-standby": ["reader", "any"],
} as const satisfies Record<string, readonly Role[]>;

/** These say where to connect and how, and are not passed on to `pg` as they are. */
const OWN_PARAMETERS =
  /^(?:host|port|dbname|ssl|ssl(?!negotiation)\w+|target_session_attrs|connect_timeout|channel_binding)$/;

/** A lost connection fails its next query. Without a listener it would end the process too. */
function leaveToQueries(): void {
  return undefined;
}

/** `pg` leaves the socket open when it fails to sign in. That would take up one of the server's connections for a minute. */
class TidyClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config);
    const connect = this.connect.bind(this);
    const tidily = (done: (error: Error | null) => void): void =>
      connect((error: Error | null): void => {
        if (error) this.connection.stream.destroy();
        done(error);
      });
    Object.assign(this, { connect: tidily });
  }
}

function describeFailure(error: unknown): string {
  if (messageOf(error).includes("client password must be a string"))
    return "the server asks for a password; put it in the URL, or in PGPASSWORD";
  const advice = adviceOnCertificate(error);
  return messageOrCode(error) + (advice === undefined ? "" : `; ${advice}`);
}

function poolOf({ parameters }: PostgresUrl, { host, port }: PostgresHost, tls: ConnectionOptions | false): pg.Pool {
  const seconds = between(0, 3600)(parameters.get("connect_timeout") ?? CONNECT_SECONDS, "connect_timeout");
  const pool = new pg.Pool({
    application_name: "policy-engine",
    ...Object.fromEntries([...parameters].filter(([name]: [string, string]): boolean => !OWN_PARAMETERS.test(name))),
    host,
    port,
    database: parameters.get("dbname"),
    ssl: tls && { ...tls, host },
    enableChannelBinding: parameters.get("channel_binding") === "require",
    Client: TidyClient,
    max: CONNECTIONS,
    connectionTimeoutMillis: 1000 * seconds,
    query_timeout: QUERY_MS,
    keepAlive: true,
    types: TYPES,
  });
  return pool
    .on("error", leaveToQueries)
    .on("connect", (client: pg.PoolClient): void => void client.on("error", leaveToQueries));
}

/** One host, with a pool for each way in which it may be reached. */
class Server {
  readonly name: string;
  private readonly pools: pg.Pool[];

  constructor(url: PostgresUrl, place: PostgresHost, { attempts }: TlsPlan) {
    this.name = `${place.host}:${place.port}`;
    // libpq never uses TLS on a Unix socket.
    this.pools = (place.host.startsWith("/") ? [false as const] : attempts).map(
      (tls: ConnectionOptions | false): pg.Pool => poolOf(url, place, tls),
    );
  }

  async connect(): Promise<pg.PoolClient> {
    const [first, second] = this.pools as [pg.Pool, pg.Pool?];
    try {
      return await first.connect();
    } catch (error: unknown) {
      const isUnreachable = "syscall" in (error as object) || /timeout/i.test(messageOf(error));
      if (second === undefined || isUnreachable) throw error;
      const client = await second.connect().catch((other: unknown): never => {
        // The server's own complaint, such as a wrong password, says more than its refusal of one way to connect.
        throw error instanceof pg.DatabaseError && error.code !== NOT_ADMITTED ? error : other;
      });
      if (this.pools[0] === first) this.pools.reverse();
      return client;
    }
  }

  async end(): Promise<void> {
    await Promise.all(this.pools.map((pool: pg.Pool): Promise<void> => pool.end()));
  }
}

/** The SQLSTATE of a connection for which pg_hba.conf has no entry. */
const NOT_ADMITTED = "28000";

/** Whether every connection was busy, which says nothing against the server. */
function isPoolBusy(error: unknown): boolean {
  return messageOf(error) === "timeout exceeded when trying to connect";
}

export class PostgresServers {
  /** The server that last gave a connection is first. */
  private servers: readonly Server[];
  private roles: readonly Role[];
  /** The connections that have been found to be of the right kind. */
  private checked = new WeakSet<pg.PoolClient>();

  /** @param mustWrite Whether only a server that takes writes will do, whatever the URL says. */
  constructor(address: string, mustWrite: boolean) {
    const url = readPostgresUrl(address);
    const plan = tlsPlanOf(url);
    const given = url.parameters.get("target_session_attrs") ?? (process.env.PGTARGETSESSIONATTRS || "any");
    const target = oneOf(...(Object.keys(TARGETS) as (keyof typeof TARGETS)[]))(given, "target_session_attrs");
    this.roles = mustWrite ? ["writer"] : TARGETS[target];
    this.servers = url.hosts.map((place: PostgresHost): Server => new Server(url, place, plan));
  }

  get wantsWriter(): boolean {
    return this.roles[0] === "writer";
  }

  /** Has every connection checked again before it is used. One was found on a reader, so the others may be too. */
  doubtAll(): void {
    this.checked = new WeakSet();
  }

  async connect(): Promise<pg.PoolClient> {
    const faults = new Map<Server, string>();
    for (const role of this.roles) {
      let servers = this.servers;
      for (let search = 0; search < MOST_SEARCHES && servers.length > 0; search++) {
        const [client, others] = await this.search(servers, role, faults);
        servers = others;
        if (client === undefined) continue;
        // A command that has settled for a standby does not look for a writer again at each query.
        if (role === "any") this.roles = [role];
        return client;
      }
    }
    const described = [...faults].map(([{ name }, fault]: [Server, string]): string =>
      faults.size > 1 ? `${name}: ${fault}` : fault,
    );
    throw new DatabaseError(described.join("; "));
  }

  async end(): Promise<void> {
    await Promise.all(this.servers.map((server: Server): Promise<void> => server.end()));
  }

  /** Tries each server once. It gives a connection, or else the servers that answered as the wrong kind. */
  private async search(
    servers: readonly Server[],
    role: Role,
    faults: Map<Server, string>,
  ): Promise<[pg.PoolClient | undefined, Server[]]> {
    const answering: Server[] = [];
    for (const server of servers) {
      let client: pg.PoolClient | undefined;
      try {
        client = await server.connect();
        if (role === "any" || this.checked.has(client) || (await roleOf(client)) === role) {
          this.checked.add(client);
          if (this.servers[0] !== server)
            this.servers = [server, ...this.servers.filter((each: Server): boolean => each !== server)];
          return [client, []];
        }
        faults.set(
          server,
          role === "writer"
            ? "the server is read-only; give the primary's host, or all the hosts with commas between"
            : "the server is not a standby",
        );
        answering.push(server);
      } catch (error: unknown) {
        if (isPoolBusy(error)) throw new DatabaseError(error);
        faults.set(server, describeFailure(error));
        // An idle connection may have died with its server, and a new one may yet work.
        if (client !== undefined) answering.push(server);
      }
      client?.release(true);
    }
    return [undefined, answering];
  }
}

async function roleOf(client: pg.PoolClient): Promise<Role> {
  return (await client.query<{ is_read_only: boolean }>(IS_READ_ONLY)).rows[0]?.is_read_only === true
    ? "reader"
    : "writer";
}
