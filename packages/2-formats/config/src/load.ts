import fs from 'node:fs';
import { type Context, describeError, encodeText, isShoalError, isSystemError } from '@shoal/core';
import type { ProcessEnvironment } from './environment/variables.ts';
import type { ConfigChange } from './hgrc/parse.ts';
import { readHgrc } from './hgrc/read.ts';
import type { ConfigLayer } from './layer.ts';
import { isHiddenByPlain } from './plain.ts';

export interface LayerOptions extends ProcessEnvironment {
  readonly base: string;
  readonly emit: Context['emit'];
  /** Decides by its owner whether the file is trusted. Without this, it is. */
  readonly isTrusted?: (owner: fs.Stats) => boolean;
}

/** An untrusted file larger than this is not read at all. */
const LARGEST_UNTRUSTED = 1 << 20;

/** As in hg, a file that is missing or cannot be read sets nothing. */
export function loadLayer(file: string, options: LayerOptions): ConfigLayer {
  const { base, env } = options;
  const found = readCheckingOwner(file, options);
  if (found && !found.isTrusted) return { changes: [], base, untrusted: readUntrusted(file, found.bytes, options) };
  const changes = found ? readHgrc(file, found.bytes, options) : [];
  return { changes: changes.filter((change) => !isHiddenByPlain(change, env)), base };
}

function readUntrusted(file: string, bytes: Buffer, options: LayerOptions): ConfigChange[] {
  const readIncluded = (name: Buffer) => (isSafeToRead(fs.statSync(name)) ? fs.readFileSync(name) : Buffer.alloc(0));
  try {
    return readHgrc(file, bytes, options, readIncluded);
  } catch (error) {
    // Drop the error, because its message could quote an included file that the untrusted owner may not read.
    if (isShoalError(error)) return [];
    throw error;
  }
}

function isSafeToRead(stats: fs.Stats): boolean {
  return stats.isFile() && stats.size <= LARGEST_UNTRUSTED;
}

function readCheckingOwner(file: string, options: LayerOptions): { bytes: Buffer; isTrusted: boolean } | undefined {
  const { isTrusted, emit } = options;
  try {
    // Without O_NONBLOCK, opening another user's named pipe would block for ever, before its owner could be checked.
    const fd = fs.openSync(encodeText(file), fs.constants.O_RDONLY | (isTrusted ? fs.constants.O_NONBLOCK : 0));
    try {
      if (!isTrusted || isTrusted(fs.fstatSync(fd))) return { bytes: fs.readFileSync(fd), isTrusted: true };
      return isSafeToRead(fs.fstatSync(fd)) ? { bytes: fs.readFileSync(fd), isTrusted: false } : undefined;
    } finally {
      fs.closeSync(fd);
    }
  } catch (error) {
    if (!isSystemError(error)) throw error;
    if (error.code !== 'ENOENT') emit({ kind: 'debug', text: `cannot read ${file}: ${describeError(error)}` });
    return undefined;
  }
}
