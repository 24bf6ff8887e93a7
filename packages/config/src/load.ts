import fs from 'node:fs';
import { type Context, describeError, encodeText, isSystemError } from '@shoal/core';
import type { Surroundings } from './environment.ts';
import { readHgrc } from './hgrc/read.ts';
import type { Layer } from './layer.ts';
import { isHiddenByPlain } from './plain.ts';

export interface LayerOptions extends Surroundings {
  readonly base: string;
  readonly emit: Context['emit'];
  /** Judges the file by its owner. Without it the file is trusted. */
  readonly isTrusted?: (owner: fs.Stats) => boolean;
}

/** As in hg, a file that is missing or cannot be read sets nothing. */
export function loadLayer(file: string, options: LayerOptions): Layer {
  const bytes = readTrusted(file, options);
  const changes = bytes ? readHgrc(file, bytes, options) : [];
  return { changes: changes.filter((change) => !isHiddenByPlain(change, options.env)), base: options.base };
}

function readTrusted(file: string, { isTrusted, emit }: LayerOptions): Buffer | undefined {
  try {
    // Opening a stranger's named pipe would wait for ever, before its owner could be judged.
    const fd = fs.openSync(encodeText(file), fs.constants.O_RDONLY | (isTrusted ? fs.constants.O_NONBLOCK : 0));
    try {
      return !isTrusted || isTrusted(fs.fstatSync(fd)) ? fs.readFileSync(fd) : undefined;
    } finally {
      fs.closeSync(fd);
    }
  } catch (error) {
    if (!isSystemError(error)) throw error;
    if (error.code !== 'ENOENT') emit({ kind: 'debug', text: `cannot read ${file}: ${describeError(error)}` });
    return undefined;
  }
}
