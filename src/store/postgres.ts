// Kysely on PostgreSQL, which any number of replicas share.
import {
  Kysely,
  PostgresDialect,
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  type QueryResult,
  type TransactionSettings,
} from "kysely";
import pg from "pg";
import { DatabaseError } from "./failure.js";
import { IS_READ_ONLY, PostgresServers } from "./postgres-servers.js";
import type { Db, Tables } from "./schema.js";

/**
 * A replica that hangs or is cut off gives its locks up. A commit waits for the disk even on a server that is set not to,
 * since an attestation leaves once it returns. These are set for each transaction, so that they hold behind a pooler.
 */
const GUARDS = `set local idle_in_transaction_session_timeout = '20s'; set local lock_timeout = '10s';
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'`;

/** The SQLSTATE of a write to a standby, or to a primary that has been made read-only. */
const READ_ONLY = "25006";

function isOnReader(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.code === READ_ONLY;
}

class Session implements DatabaseConnection {
  /** Whether the connection is in a state that is not known. */
  private isBroken = false;

  private isInTransaction = false;

  constructor(
    private readonly servers: PostgresServers,
    private client: pg.PoolClient | undefined,
  ) {}

  async run(text: string, values?: readonly unknown[]): Promise<pg.QueryResult> {
    try {
      if (this.client === undefined) throw new Error("the connection was dropped");
      return await this.client.query(text, values as unknown[] | undefined);
    } catch (cause: unknown) {
      this.isBroken ||= !(cause instanceof pg.DatabaseError) || cause.severity !== "ERROR" || isOnReader(cause);
      if (isOnReader(cause)) this.servers.doubtAll();
      throw new DatabaseError(cause);
    }
  }

  /** A transaction that has done nothing yet starts again on another connection, if this one is dead or on a reader. */
  async begin(statements: string): Promise<void> {
    const opens = async (): Promise<boolean> => {
      const results = (await this.run(`${statements}; ${IS_READ_ONLY}`)) as unknown as pg.QueryResult<{
        is_read_only: boolean;
      }>[];
      return !this.servers.wantsWriter || results.at(-1)?.rows[0]?.is_read_only !== true;
    };
    this.isInTransaction = true;
    if (await opens().catch((): boolean => false)) return;
    await this.reconnect();
    await this.run(statements);
  }

  release(): void {
    this.client?.release(this.isBroken);
    this.client = undefined;
  }

  private async reconnect(): Promise<void> {
    this.isBroken = true;
    this.release();
    this.servers.doubtAll();
    this.client = await this.servers.connect();
    this.isBroken = false;
  }

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    const { rows, rowCount } = await this.run(sql, parameters).catch(
      async (error: unknown): Promise<pg.QueryResult> => {
        // A lone statement that a reader refused has changed nothing.
        if (this.isInTransaction || !this.servers.wantsWriter || !isOnReader((error as Error).cause)) throw error;
        await this.reconnect();
        return this.run(sql, parameters);
      },
    );
    return { rows: rows as Row[], numAffectedRows: BigInt(rowCount ?? 0) };
  }

  async commit(): Promise<void> {
    // After a failed statement, PostgreSQL takes a commit for a rollback, and reports no error.
    if ((await this.run("commit")).command !== "COMMIT") throw new DatabaseError("the transaction was rolled back");
  }

  /** It never throws, which would hide why the transaction failed. Closing the connection rolls back too. */
  async rollback(): Promise<void> {
    if (!this.isBroken) await this.run("rollback").catch((): boolean => (this.isBroken = true));
  }

  streamQuery(): never {
    throw new TypeError("rows are read in pages, never streamed");
  }
}

function sessionOf(connection: DatabaseConnection): Session {
  if (connection instanceof Session) return connection;
  throw new TypeError("the connection is another driver's");
}

function driverOf(servers: PostgresServers): Driver {
  return {
    init: (): Promise<void> => Promise.resolve(),
    acquireConnection: async (): Promise<DatabaseConnection> => new Session(servers, await servers.connect()),
    // Whatever the server's default: each statement under a tenant's lock has to see what the last holder wrote.
    beginTransaction: (
      session: DatabaseConnection,
      { isolationLevel = "read committed" }: TransactionSettings,
    ): Promise<void> => sessionOf(session).begin(`begin isolation level ${isolationLevel}; ${GUARDS}`),
    commitTransaction: (session: DatabaseConnection): Promise<void> => sessionOf(session).commit(),
    rollbackTransaction: (session: DatabaseConnection): Promise<void> => sessionOf(session).rollback(),
    releaseConnection(session: DatabaseConnection): Promise<void> {
      sessionOf(session).release();
      return Promise.resolve();
    },
    destroy: (): Promise<void> => servers.end(),
  };
}

class PooledDialect extends PostgresDialect {
  constructor(private readonly servers: PostgresServers) {
    super({ pool: undefined as never });
  }

  override createDriver(): Driver {
    return driverOf(this.servers);
  }
}

/** @param mustWrite Whether only a server that takes writes will do, whatever the URL says. */
export function openPostgres(url: string, mustWrite: boolean): Db {
  return new Kysely<Tables>({ dialect: new PooledDialect(new PostgresServers(url, mustWrite)) });
}
