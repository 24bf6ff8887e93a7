/**
 * `.hg/store/db.sqlite`, version 1, as hg's sqlitestore extension has it. Paths and nodes are blobs.
 *
 *     filepath   a number for each path
 *     fileindex  a row for each revision. `revnum` counts from 0 in each file, and parents are revnums or -1.
 *                `deltabaseid` is the row that its delta applies to, or NULL for a full text.
 *     delta      full texts and deltas. Equal ones share a row: `hash` is the SHA-1 before compression.
 *     filedata   the first two, joined
 */
import { ShoalError } from '@shoal/core';
import type { Database } from './database.ts';

const VERSION = 1;

export const CENSORED_ROW = 1;
export const COMPRESSION_CODES = { none: 1, zstd: 2, zlib: 3 } as const;
export type SqliteCompression = keyof typeof COMPRESSION_CODES;

const REVISION_COLUMNS = ['revnum', 'p1rev', 'p2rev', 'linkrev', 'flags'];

const SCHEMA = `
  CREATE TABLE filepath (id INTEGER PRIMARY KEY, path BLOB NOT NULL);
  CREATE TABLE delta (id INTEGER PRIMARY KEY, compression INTEGER NOT NULL, hash BLOB UNIQUE, delta BLOB NOT NULL);
  CREATE TABLE fileindex (
    id INTEGER PRIMARY KEY,
    pathid INTEGER REFERENCES filepath (id),
    ${REVISION_COLUMNS.map((column) => `${column} INTEGER NOT NULL`).join(', ')},
    deltaid INTEGER REFERENCES delta (id),
    deltabaseid INTEGER REFERENCES fileindex (id),
    node BLOB NOT NULL
  );
  CREATE UNIQUE INDEX filepath_path ON filepath (path);
  CREATE UNIQUE INDEX fileindex_pathrevnum ON fileindex (pathid, revnum);
  CREATE UNIQUE INDEX fileindex_pathnode ON fileindex (pathid, node);
  CREATE VIEW filedata AS
    SELECT r.id AS id, pathid, path, node, ${REVISION_COLUMNS.join(', ')}, deltaid, deltabaseid
    FROM fileindex r JOIN filepath p ON p.id = r.pathid;
  PRAGMA user_version = ${VERSION};
`;

/** Makes the tables of a new database, and refuses one of another version. */
export function prepareSchema(database: Database): void {
  const version = () => database.select('PRAGMA user_version')[0]?.number('user_version');
  if (version() === 0) {
    database.exec('PRAGMA journal_mode = WAL; BEGIN IMMEDIATE');
    database.exec(`${version() === 0 ? SCHEMA : ''} COMMIT`);
  }
  if (version() !== VERSION)
    throw new ShoalError('unsupported', `${database.file} has the unknown schema version ${version()}`);
  // `synchronous` makes a commit survive a power cut. `secure_delete` overwrites the text that censoring deletes.
  database.exec('PRAGMA synchronous = FULL; PRAGMA secure_delete = ON');
}
