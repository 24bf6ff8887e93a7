import fs from 'node:fs';
import { join } from 'node:path';
import { ignoringIoErrors, pathToText, writeAll } from '@shoal/core';
import { isAbandoned, TEMPORARY_SUFFIX, temporaryStem } from '@shoal/pack';
import type { Repo } from '@shoal/repo';
import { type FileStamp, type FileWrite, modeOfFlag } from '@shoal/worktree';

/** A new name in the working copy's `.hg/shoal`. What killed commands left there is removed first. */
export function temporaryFile({ layout }: Repo): string {
  fs.mkdirSync(layout.shoal, { recursive: true });
  for (const name of fs.readdirSync(layout.shoal)) {
    const file = join(layout.shoal, name);
    if (name.endsWith(TEMPORARY_SUFFIX))
      ignoringIoErrors(() => isAbandoned(name, fs.statSync(file).mtimeMs) && fs.rmSync(file, { recursive: true }));
  }
  return join(layout.shoal, temporaryStem() + TEMPORARY_SUFFIX);
}

/** A regular working file that takes its name only once it is complete and checked. Disposal removes it otherwise. */
export class DraftFile implements Disposable {
  private readonly file: string;
  private fd: number | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly placement: FileWrite,
  ) {
    this.file = temporaryFile(repo);
    this.fd = fs.openSync(this.file, 'wx', modeOfFlag(placement.flag));
  }

  write(piece: Buffer): void {
    if (this.fd !== undefined) writeAll(this.fd, piece, pathToText(this.placement.path));
  }

  moveIntoPlace(): FileStamp {
    this.close();
    return this.repo.workingCopy.moveIntoPlace(this.placement, this.file);
  }

  [Symbol.dispose](): void {
    this.close();
    fs.rmSync(this.file, { force: true });
  }

  private close(): void {
    const { fd } = this;
    this.fd = undefined;
    if (fd !== undefined) fs.closeSync(fd);
  }
}
