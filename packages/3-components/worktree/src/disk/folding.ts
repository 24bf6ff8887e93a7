import fs from 'node:fs';
import { join } from 'node:path';
import { HG_FOLDER, ignoringIoErrors, uniqueSuffix } from '@shoal/core';

export function foldsCase(root: string): boolean {
  const upperCase = HG_FOLDER.toUpperCase();
  const inode = (name: string) => fs.statSync(join(root, name), { throwIfNoEntry: false })?.ino;
  const upper = inode(upperCase);
  // A FUSE mount may give each spelling its own inode number, so the listing decides if the numbers differ.
  return upper !== undefined && (upper === inode(HG_FOLDER) || !fs.readdirSync(root).includes(upperCase));
}

export function foldsForm(root: string): boolean {
  const probe = join(root, HG_FOLDER, `.probe-${uniqueSuffix()}-`);
  const [composed, decomposed] = [`${probe}\u00e9~`, `${probe}e\u0301~`];
  const answer = ignoringIoErrors(() => {
    fs.writeFileSync(composed, '', { flag: 'wx' });
    const folds = fs.existsSync(decomposed);
    fs.unlinkSync(composed);
    return folds;
  });
  return answer ?? false;
}
