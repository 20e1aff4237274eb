// Kysely on libsql. It is the only file that knows which database this is, apart from backups.
import {
  Kysely,
  SqliteAdapter,
  SqliteDialect,
  type CompiledQuery,
  type DatabaseConnection,
  type DialectAdapter,
  type Driver,
  type QueryResult,
} from "kysely";
import Database from "libsql";
import { LRUCache } from "lru-cache";
import { messageOf, UnavailableError } from "../error.js";
import type { Db, Tables } from "./schema.js";

/** How long to wait for another process's write. The wait blocks this one, so it is short. */
const BUSY_MS = 2000;
const WRITES = new Set(["InsertQueryNode", "UpdateQueryNode", "DeleteQueryNode"]);

function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (cause: unknown) {
    throw new UnavailableError(`the database failed: ${messageOf(cause)}`, { cause });
  }
}

/** One connection, which callers take in turn. */
class SqliteConnection implements Driver, DatabaseConnection {
  private readonly statements = new LRUCache<string, { statement: Database.Statement; reader: boolean }>({ max: 500 });
  private turn: Promise<void> = Promise.resolve();
  private endTurn: (() => void) | undefined;

  constructor(private readonly database: Database.Database) {}

  init(): Promise<void> {
    return Promise.resolve();
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    const before = this.turn;
    let end: (() => void) | undefined;
    this.turn = new Promise((resolve: () => void): void => void (end = resolve));
    await before;
    this.endTurn = end;
    return this;
  }

  releaseConnection(): Promise<void> {
    this.endTurn?.();
    return Promise.resolve();
  }

  /** It takes the write lock at once. A transaction that read first could find, on writing, that it has to start again. */
  beginTransaction(): Promise<void> {
    return this.run("begin immediate");
  }

  commitTransaction(): Promise<void> {
    return this.run("commit");
  }

  /** Some failures, such as a full disk, end the transaction themselves. */
  rollbackTransaction(): Promise<void> {
    return this.database.inTransaction ? this.run("rollback") : Promise.resolve();
  }

  async destroy(): Promise<void> {
    await this.turn;
    try {
      // Leaves all the data in the main file, unless another process is using the database.
      this.database.exec("pragma busy_timeout = 0; pragma wal_checkpoint(truncate)");
    } catch {
      // The write-ahead log is as durable, and the next opener takes it up.
    }
    this.database.close();
  }

  async executeQuery<Row>(compiled: CompiledQuery): Promise<QueryResult<Row>> {
    if (!WRITES.has(compiled.query.kind) || this.database.inTransaction) return this.execute(compiled);
    // libsql never resets a prepared statement that found the database locked, and no later commit would succeed. So the
    // lock is always taken first, by a statement that is not prepared.
    await this.beginTransaction();
    try {
      const result = this.execute<Row>(compiled);
      await this.commitTransaction();
      return result;
    } finally {
      await this.rollbackTransaction();
    }
  }

  private execute<Row>({ sql, parameters }: CompiledQuery): QueryResult<Row> {
    return guarded((): QueryResult<Row> => {
      let prepared = this.statements.get(sql);
      if (prepared === undefined) {
        const statement = this.database.prepare(sql);
        this.statements.set(sql, (prepared = { statement, reader: statement.reader }));
      }
      if (prepared.reader) return { rows: prepared.statement.all(parameters) as Row[] };
      return { rows: [], numAffectedRows: BigInt(prepared.statement.run(parameters).changes) };
    });
  }

  streamQuery(): never {
    throw new TypeError("rows are read in pages, never streamed");
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- A failure has to be a rejection.
  private async run(sql: string): Promise<void> {
    guarded((): unknown => this.database.exec(sql));
  }
}

/** SQLite can change its schema in a transaction, so a crash leaves no half of a migration. */
class TransactionalAdapter extends SqliteAdapter {
  override get supportsTransactionalDdl(): boolean {
    return true;
  }
}

class LibsqlDialect extends SqliteDialect {
  constructor(private readonly database: Database.Database) {
    super({ database: undefined as never });
  }

  override createDriver(): Driver {
    return new SqliteConnection(this.database);
  }

  override createAdapter(): DialectAdapter {
    return new TransactionalAdapter();
  }
}

/** Opening changes nothing in the file. A commit returns only once it is on the disk. */
export function openSqlite(path: string): Db {
  const database = guarded((): Database.Database => {
    const opened = new Database(path);
    opened.exec(`pragma busy_timeout = ${BUSY_MS}; pragma synchronous = full; pragma cache_size = -65536`);
    return opened;
  });
  return new Kysely<Tables>({ dialect: new LibsqlDialect(database) });
}

/** With a write-ahead log, other processes read while the daemon writes. The file remembers the setting. */
export const WRITE_AHEAD = "pragma journal_mode = wal";
