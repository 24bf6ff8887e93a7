/**
 * The working copies of one store. hg keeps no list of them, so each share has a file in the source's
 * `.hg/shoal/shares-1/`. It holds the share's root, from the source's root if the share is relative, and is named by the
 * SHA-1 of that text.
 */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import {
  ifExists,
  ignoringIoErrors,
  isShare,
  layoutOf,
  type RepoLayout,
  readLayout,
  writeAtomically,
} from '@shoal/core';
import { readLines } from './lines.ts';
import { RELATIVE_SHARED, type RequirementsFile } from './requirements.ts';

/** In a share, this file lists what is shared besides the store, one word on each line. */
export const SHARED_PARTS_FILE = 'shared';
const FOLDER = 'shares-1';

interface WorkingCopyOfStore {
  readonly layout: RepoLayout;
  readonly requirements: RequirementsFile;
}

function entryOf({ layout, requirements }: WorkingCopyOfStore): { readonly file: string; readonly text: string } {
  const text = requirements.has(RELATIVE_SHARED) ? relative(dirname(layout.shared), layout.root) : layout.root;
  return { file: join(layout.sharedShoal, FOLDER, hash('sha1', text)), text };
}

/** Every command calls this, which finds the shares that hg made and those that were moved. */
export function registerShare(repo: WorkingCopyOfStore): void {
  if (!isShare(repo.layout)) return;
  const { file, text } = entryOf(repo);
  if (fs.existsSync(file)) return;
  ignoringIoErrors(() => {
    fs.mkdirSync(dirname(file), { recursive: true });
    writeAtomically(file, Buffer.from(text));
  });
}

export function forgetShare(repo: WorkingCopyOfStore): void {
  ignoringIoErrors(() => fs.rmSync(entryOf(repo).file, { force: true }));
}

/** The source, and then each known share that still uses its store. */
export function workingCopiesOf({ shared, sharedShoal }: RepoLayout): RepoLayout[] {
  const folder = join(sharedShoal, FOLDER);
  const real = (path: string) => ignoringIoErrors(() => fs.realpathSync(path));
  const source = dirname(real(shared) ?? shared);
  const roots = (ifExists(() => fs.readdirSync(folder)) ?? []).flatMap((name) => {
    const text = ignoringIoErrors(() => fs.readFileSync(join(folder, name), 'utf8'));
    return (text && real(resolve(source, text))) || [];
  });
  const shares = [...new Set(roots)].sort().flatMap((root) => ignoringIoErrors(() => readLayout(root)) ?? []);
  return [layoutOf(source), ...shares.filter((share) => isShare(share) && real(share.shared) === real(shared))];
}

export function otherWorkingCopies(layout: RepoLayout): RepoLayout[] {
  if (!isShare(layout) && !fs.existsSync(join(layout.sharedShoal, FOLDER))) return [];
  return workingCopiesOf(layout).filter(({ root }) => root !== layout.root);
}

export function sharesBookmarks(layout: RepoLayout): boolean {
  return isShare(layout) && readLines(join(layout.hg, SHARED_PARTS_FILE)).includes('bookmarks');
}
