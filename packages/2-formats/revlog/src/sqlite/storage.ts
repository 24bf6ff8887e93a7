import type { RepoPath } from '@shoal/core';
import type { Filelog, FileStorage } from '../filelog/filelog.ts';
import { Database } from './database.ts';
import { SqliteFilelog } from './filelog.ts';
import { prepareSchema, type SqliteCompression } from './schema.ts';

const TRIM = `
  DELETE FROM fileindex WHERE id IN (
    SELECT id FROM fileindex
    JOIN (SELECT pathid, min(revnum) AS first FROM fileindex WHERE linkrev >= ? GROUP BY pathid) USING (pathid)
    WHERE revnum >= first
  )`;
const DROP_UNUSED = 'DELETE FROM delta WHERE id NOT IN (SELECT deltaid FROM fileindex)';

/**
 * All filelogs in one database. It commits before the changelog does, so a kill in between leaves revisions that no
 * changeset refers to. `trim` removes them when the journal is recovered.
 */
export class SqliteStorage implements FileStorage {
  readonly isStreamable = false;
  private opened: Database | undefined;
  private isWriting = false;
  private hasWiped = false;

  constructor(
    private readonly file: string,
    private readonly compression: SqliteCompression,
  ) {}

  filelog(path: RepoPath): Filelog {
    const writing = (wipes = false) => {
      this.begin();
      this.hasWiped ||= wipes;
    };
    return new SqliteFilelog({ database: this.database, compression: this.compression, writing }, path);
  }

  flush(): void {
    if (!this.isWriting) return;
    this.database.exec('COMMIT');
    this.isWriting = false;
    // Until a checkpoint, the old pages are still in the database file.
    if (this.hasWiped) this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    this.hasWiped = false;
  }

  discard(): void {
    if (!this.isWriting) return;
    // Closing rolls back, and also copes with a full disk, after which SQLite has rolled back by itself.
    this[Symbol.dispose]();
  }

  trim(changesetCount: () => number): void {
    const changesets = changesetCount();
    if (this.database.select('SELECT 1 FROM fileindex WHERE linkrev >= ? LIMIT 1', changesets).length === 0) return;
    this.begin();
    this.database.run(TRIM, changesets);
    this.database.run(DROP_UNUSED);
    this.flush();
  }

  [Symbol.dispose](): void {
    this.opened?.[Symbol.dispose]();
    this.opened = undefined;
    this.isWriting = false;
  }

  private begin(): void {
    if (!this.isWriting) this.database.exec('BEGIN IMMEDIATE');
    this.isWriting = true;
  }

  private get database(): Database {
    if (!this.opened) {
      const database = new Database(this.file);
      try {
        prepareSchema(database);
      } catch (error) {
        database[Symbol.dispose]();
        throw error;
      }
      this.opened = database;
    }
    return this.opened;
  }
}
