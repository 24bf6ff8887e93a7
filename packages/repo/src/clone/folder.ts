import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, ShoalError } from '@shoal/core';

export function refuseOccupied(folder: string, name: string): void {
  if (name === '') throw new ShoalError('input', 'empty destination path is not valid');
  if (!ifExists(() => fs.lstatSync(folder))) return;
  const names = ifExists(() => fs.readdirSync(folder));
  if (names?.length !== 0)
    throw new ShoalError('input', `destination '${name}' ${names ? 'is not empty' : 'already exists'}`);
}

/** A clone's folder with an empty `.hg`. Unless it is kept, disposal removes all that was made for it. */
export class NewFolder implements Disposable {
  readonly root: string;
  private made: string | undefined;

  constructor(folder: string) {
    const topmost = fs.mkdirSync(folder, { recursive: true });
    this.root = fs.realpathSync(folder);
    // This fails if another clone got here first, and so does not take that one's folder for its own.
    fs.mkdirSync(join(this.root, '.hg'));
    this.made = topmost ?? join(this.root, '.hg');
  }

  keep(): void {
    this.made = undefined;
  }

  [Symbol.dispose](): void {
    if (this.made !== undefined) fs.rmSync(this.made, { recursive: true, force: true });
  }
}
