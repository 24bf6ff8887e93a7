import { asBuffer, describeError, ShoalError } from '@shoal/core';
import { loadSqliteAddon } from './addon.cjs';

/** The part of `node:sqlite` that is used. An optional package offers the same interface on any version of Node. */
interface Engine {
  readonly DatabaseSync: new (file: string, options: { enableForeignKeyConstraints: boolean }) => Connection;
}

interface Connection {
  exec(sql: string): void;
  prepare(sql: string): Statement;
  close(): void;
}

interface Statement {
  all(...values: Value[]): Record<string, unknown>[];
  run(...values: Value[]): { readonly lastInsertRowid: number | bigint };
}

type Value = number | Uint8Array | null;

/** The writer holds the store's lock, so a wait is only ever for a checkpoint. */
const BUSY_TIMEOUT_MS = 60_000;
const DAMAGE = /malformed|not a database|no such (table|column)/;

/** A row whose columns are checked as they are read, since the file is as untrusted as a revlog. */
class Row {
  constructor(
    private readonly columns: Record<string, unknown>,
    private readonly file: string,
  ) {}

  isNull(column: string): boolean {
    return this.columns[column] === null;
  }

  number(column: string): number {
    const value = this.columns[column];
    if (typeof value === 'number') return value;
    throw new ShoalError('corrupt', `${this.file}: a ${column} is not a number`);
  }

  bytes(column: string): Buffer {
    const value = this.columns[column];
    if (ArrayBuffer.isView(value)) return asBuffer(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    throw new ShoalError('corrupt', `${this.file}: a ${column} is not a blob`);
  }
}

/** One connection. Values are always bound as parameters, never interpolated into the SQL. */
export class Database implements Disposable {
  private readonly connection: Connection;
  private readonly statements = new Map<string, Statement>();

  constructor(readonly file: string) {
    const { DatabaseSync } = loadEngine();
    this.connection = this.explaining(() => new DatabaseSync(file, { enableForeignKeyConstraints: false }));
    this.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
  }

  exec(sql: string): void {
    this.explaining(() => this.connection.exec(sql));
  }

  select(sql: string, ...values: Value[]): Row[] {
    return this.explaining(() => this.statement(sql).all(...values)).map((columns) => new Row(columns, this.file));
  }

  /** Returns the id of the row that was inserted last. */
  run(sql: string, ...values: Value[]): number {
    return Number(this.explaining(() => this.statement(sql).run(...values)).lastInsertRowid);
  }

  [Symbol.dispose](): void {
    try {
      // The addon keeps a closed connection, with its locks, until its statements are garbage collected.
      this.connection.exec('ROLLBACK');
    } catch {
      // No transaction is open.
    }
    this.connection.close();
  }

  private statement(sql: string): Statement {
    const statement = this.statements.get(sql) ?? this.connection.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private explaining<Result>(call: () => Result): Result {
    try {
      return call();
    } catch (error) {
      const problem = describeError(error);
      throw new ShoalError(DAMAGE.test(problem) ? 'corrupt' : 'io', `${this.file}: ${problem}`, { cause: error });
    }
  }
}

export function sqliteVersion(): string {
  using database = new Database(':memory:');
  return database.select('SELECT CAST(sqlite_version() AS BLOB) AS version')[0]?.bytes('version').toString() ?? '';
}

function loadEngine(): Engine {
  let cause: unknown;
  // `node:sqlite` prints a warning that it is experimental, so it is the second choice.
  for (const load of [loadSqliteAddon, () => process.getBuiltinModule('node:sqlite')]) {
    try {
      const module = load();
      if (isEngine(module)) return module;
    } catch (error) {
      cause = error;
    }
  }
  throw new ShoalError('unsupported', `cannot load SQLite for ${process.platform} on ${process.arch}`, {
    hint: 'reinstall shoal with its optional dependencies, or use Node 22.13 or later',
    cause,
  });
}

function isEngine(module: unknown): module is Engine {
  return typeof module === 'object' && module !== null && 'DatabaseSync' in module;
}
