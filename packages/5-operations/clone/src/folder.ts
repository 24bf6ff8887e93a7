import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ifExists, layoutOf, NULL_NODE, readIfExists, ShoalError, writeAtomically } from '@shoal/core';
import { discardDownloads } from '@shoal/exchange';
import { DirstateFile } from '@shoal/worktree';

export function refuseOccupied(folder: string, name: string): void {
  if (name === '') throw new ShoalError('input', 'empty destination path is not valid');
  if (!ifExists(() => fs.lstatSync(folder))) return;
  const names = ifExists(() => fs.readdirSync(folder));
  if (names?.length !== 0)
    throw new ShoalError('input', `destination '${name}' ${names ? 'is not empty' : 'already exists'}`);
}

/**
 * A new clone's folder with an empty `.hg`. Unless `keep` is called, disposal removes everything that was created for
 * it.
 */
export class NewFolder implements Disposable {
  readonly root: string;
  private made: string | undefined;

  constructor(folder: string) {
    const topmost = fs.mkdirSync(folder, { recursive: true });
    this.root = fs.realpathSync(folder);
    // This fails if another clone got here first, so that disposal never removes that clone's folder.
    fs.mkdirSync(layoutOf(this.root).hg);
    this.made = topmost ?? layoutOf(this.root).hg;
  }

  keep(): void {
    this.made = undefined;
  }

  [Symbol.dispose](): void {
    if (this.made !== undefined) fs.rmSync(this.made, { recursive: true, force: true });
  }
}

/** The marker file that holds the source's address, and any narrowspec, until the clone is complete. */
function markerFile(root: string): string {
  return join(layoutOf(root).shoal, 'cloning-1');
}

export function markCloning(root: string, address: string): void {
  fs.mkdirSync(dirname(markerFile(root)), { recursive: true });
  writeAtomically(markerFile(root), Buffer.from(address), { durable: false });
}

export function markCloned(root: string): void {
  discardDownloads(layoutOf(root));
  fs.rmSync(markerFile(root), { force: true });
}

/**
 * Whether `folder` holds a clone of `address` that was interrupted before its first checkout was complete. A clone that
 * was interrupted before it became a repository is removed.
 */
export function findUnfinished(folder: string, address: string): boolean {
  const layout = layoutOf(folder);
  using dirstate = new DirstateFile(layout);
  const list = (path: string) => ifExists(() => fs.readdirSync(path));
  const isMarked = readIfExists(markerFile(folder))?.toString() === address;
  if (fs.existsSync(join(layout.hg, 'requires')))
    return isMarked && (dirstate.parents()[0] === NULL_NODE || fs.existsSync(join(layout.hg, 'updatestate')));
  const hasNoHistory = isMarked
    ? !fs.existsSync(join(layout.store, '00changelog.i'))
    : list(layout.hg)?.every((name) => name === 'shoal');
  if (hasNoHistory && list(folder)?.length === 1) fs.rmSync(layout.hg, { recursive: true });
  return false;
}
