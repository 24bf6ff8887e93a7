/** Reads and writes the table `delta`, which `schema.ts` lays out. */
import { hash } from 'node:crypto';
import { deflate, inflate, ShoalError, zstdCompress, zstdDecompress } from '@shoal/core';
import type { Database } from './database.ts';
import { COMPRESSION_CODES, type SqliteCompression } from './schema.ts';

const COMPRESSORS = { none: (bytes: Buffer) => bytes, zlib: deflate, zstd: zstdCompress };

/** `source` names the revision in errors. */
export function readDelta(database: Database, id: number, source: string): Buffer {
  const [row] = database.select('SELECT compression, delta FROM delta WHERE id = ?', id);
  if (!row) throw new ShoalError('corrupt', `${source}: its delta is missing from ${database.file}`);
  const [code, bytes] = [row.number('compression'), row.isNull('delta') ? Buffer.alloc(0) : row.bytes('delta')];
  if (code === COMPRESSION_CODES.none) return bytes;
  if (code === COMPRESSION_CODES.zlib) return inflate(bytes, source);
  if (code === COMPRESSION_CODES.zstd) return zstdDecompress(bytes, source);
  throw new ShoalError('corrupt', `${source}: unknown compression type ${code}`);
}

/** Returns the id of the row that holds `bytes`. */
export function writeDelta(database: Database, bytes: Buffer, compression: SqliteCompression): number {
  const digest = hash('sha1', bytes, 'buffer');
  const [known] = database.select('SELECT id FROM delta WHERE hash = ?', digest);
  if (known) return known.number('id');
  const packed = COMPRESSORS[compression](bytes);
  const [code, stored] =
    packed.length < bytes.length ? [COMPRESSION_CODES[compression], packed] : [COMPRESSION_CODES.none, bytes];
  // An empty buffer may be bound as NULL.
  return database.run(
    "INSERT INTO delta (compression, hash, delta) VALUES (?, ?, coalesce(?, x''))",
    code,
    digest,
    stored,
  );
}
