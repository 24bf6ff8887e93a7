import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import { Apt, unpackDeb } from '../../../scripts/tools/apt.ts';
import { Tree } from '../tree.ts';
import type { GeneratedSource } from './sizes.ts';

/** Unpacks the source tree below `scratch`. Its package is kept in `downloads`. */
export function unpackSource(source: GeneratedSource, downloads: string, scratch: string): Tree {
  unpackDeb(obtainDeb(source.debianPackage, downloads), scratch);
  const packaged = join(scratch, source.tree);
  if (fs.statSync(packaged).isDirectory()) return new Tree(packaged);
  const root = join(scratch, 'tree');
  fs.mkdirSync(root);
  run('tar', ['--extract', '--file', packaged, '--strip-components=1', '--directory', root]);
  return new Tree(root);
}

function obtainDeb(name: string, downloads: string): string {
  const kept = join(downloads, `${name}.deb`);
  if (fs.existsSync(kept)) return kept;
  fs.mkdirSync(downloads, { recursive: true });
  using apt = new Apt();
  for (const deb of apt.download([name])) fs.copyFileSync(deb, `${kept}.part`);
  fs.renameSync(`${kept}.part`, kept);
  return kept;
}
