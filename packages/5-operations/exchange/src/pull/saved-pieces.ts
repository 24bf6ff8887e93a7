import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, ignoringError, ignoringIoErrors, type RepoLayout, readAt } from '@shoal/core';
import type { Piece } from '@shoal/wire';

/** Holds what a killed clone had downloaded, until its history is complete. */
export function downloadFolder(layout: RepoLayout): string {
  return join(layout.shoal, 'download-1');
}

export function discardDownloads(layout: RepoLayout): void {
  fs.rmSync(downloadFolder(layout), { recursive: true, force: true });
}

/**
 * The store files that a killed clone had begun. Recovery removes them from the store, so each gets a second name as it
 * is written, which costs no copy.
 */
export class SavedPieces implements Disposable {
  private readonly earlier = new Map<string, number | undefined>();
  private readonly hasEarlier: boolean;

  constructor(private readonly layout: RepoLayout) {
    this.hasEarlier = fs.existsSync(downloadFolder(layout));
  }

  /** What is in the piece's place, which may be anything. */
  readonly read = ({ extents: [extent, another] }: Piece): Buffer | undefined => {
    if (!this.hasEarlier || !extent || another) return undefined;
    const { name, offset, size } = extent;
    // The file stays open, because `keep` gives its name to the new one.
    if (!this.earlier.has(name))
      this.earlier.set(
        name,
        ifExists(() => fs.openSync(this.pathOf(name), 'r')),
      );
    const fd = this.earlier.get(name);
    return fd === undefined ? undefined : ignoringError('corrupt', () => readAt(fd, offset, size, name));
  };

  /** Call this while the store has `file` open for writing, since it copies a file with two names before it opens it. */
  keep(name: string, file: string): void {
    ignoringIoErrors(() => {
      fs.mkdirSync(downloadFolder(this.layout), { recursive: true });
      fs.rmSync(this.pathOf(name), { force: true });
      fs.linkSync(file, this.pathOf(name));
    });
  }

  [Symbol.dispose](): void {
    for (const fd of this.earlier.values()) if (fd !== undefined) fs.closeSync(fd);
  }

  private pathOf(name: string): string {
    return join(downloadFolder(this.layout), hash('sha1', name));
  }
}
