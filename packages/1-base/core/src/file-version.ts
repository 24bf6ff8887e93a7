import fs from 'node:fs';
import { ifExists } from './files.ts';

/** Changes whenever the file is written or replaced, so what was read from it can be kept until then. */
export function fileVersion(file: string): string {
  return versionOfStats(ifExists(() => fs.statSync(file, { throwIfNoEntry: false })));
}

export function versionOfStats(stats: fs.Stats | undefined): string {
  return stats ? [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join(' ') : 'none';
}
