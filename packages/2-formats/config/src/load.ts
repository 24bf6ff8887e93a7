import fs from 'node:fs';
import { type Context, describeError, encodeText, isShoalError, isSystemError } from '@shoal/core';
import type { Surroundings } from './environment/variables.ts';
import type { Change } from './hgrc/parse.ts';
import { readHgrc } from './hgrc/read.ts';
import type { Layer } from './layer.ts';
import { isHiddenByPlain } from './plain.ts';

export interface LayerOptions extends Surroundings {
  readonly base: string;
  readonly emit: Context['emit'];
  /** Judges the file by its owner. Without it the file is trusted. */
  readonly isTrusted?: (owner: fs.Stats) => boolean;
}

/** Nothing is wanted from a stranger's file that is larger. */
const LARGEST_UNTRUSTED = 1 << 20;

/** As in hg, a file that is missing or cannot be read sets nothing. */
export function loadLayer(file: string, options: LayerOptions): Layer {
  const { base, env } = options;
  const found = readOwned(file, options);
  if (found && !found.isTrusted) return { changes: [], base, untrusted: readUntrusted(file, found.bytes, options) };
  const changes = found ? readHgrc(file, found.bytes, options) : [];
  return { changes: changes.filter((change) => !isHiddenByPlain(change, env)), base };
}

function readUntrusted(file: string, bytes: Buffer, options: LayerOptions): Change[] {
  const readIncluded = (name: Buffer) => (isSafeToRead(fs.statSync(name)) ? fs.readFileSync(name) : Buffer.alloc(0));
  try {
    return readHgrc(file, bytes, options, readIncluded);
  } catch (error) {
    // The message could quote a file that the stranger cannot read.
    if (isShoalError(error)) return [];
    throw error;
  }
}

function isSafeToRead(stats: fs.Stats): boolean {
  return stats.isFile() && stats.size <= LARGEST_UNTRUSTED;
}

function readOwned(file: string, options: LayerOptions): { bytes: Buffer; isTrusted: boolean } | undefined {
  const { isTrusted, emit } = options;
  try {
    // Opening a stranger's named pipe would wait for ever, before its owner could be judged.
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
