import { createHash } from 'node:crypto';
import fs from 'node:fs';

/** Every file and empty folder below `root` but `.hg`, with its kind and contents. Names have one char for each byte. */
export function readTree(root: string, prefix = '', tree: Record<string, string> = {}) {
  const onDisk = (path: string) => Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, 'latin1')]);
  const names = fs.readdirSync(onDisk(prefix), 'latin1');
  if (names.length === 0) tree[prefix] = 'empty folder';
  for (const name of names.sort()) {
    const path = prefix + name;
    if (path === '.hg') continue;
    const stats = fs.lstatSync(onDisk(path));
    if (stats.isDirectory()) readTree(root, `${path}/`, tree);
    else if (stats.isSymbolicLink()) tree[path] = `link to ${fs.readlinkSync(onDisk(path))}`;
    else tree[path] = `${stats.mode & 0o100 ? 'executable' : 'file'} ${summary(fs.readFileSync(onDisk(path)))}`;
  }
  return tree;
}

function summary(contents: Buffer) {
  return contents.length <= 60 ? contents.toString('latin1') : createHash('sha1').update(contents).digest('hex');
}

/** The files of a cache, by their paths from its root. */
export function cacheFiles(cache: string) {
  if (!fs.existsSync(cache)) return [];
  const entries = fs.readdirSync(cache, { recursive: true, withFileTypes: true });
  return entries
    .filter((e) => e.isFile())
    .map((e) => `${e.parentPath}/${e.name}`.slice(cache.length + 1))
    .sort();
}

export function datapacks(cache: string) {
  return cacheFiles(cache).filter((file) => file.endsWith('.datapack'));
}
