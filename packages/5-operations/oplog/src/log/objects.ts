import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, readIfExists } from '@shoal/core';

const BLOCK_SIZE = 4096;

/** What a file of this size takes on a typical disk. */
export function diskSize(size: number): number {
  return Math.ceil(size / BLOCK_SIZE) * BLOCK_SIZE;
}

export function objectName(contents: Buffer): string {
  return hash('sha1', contents);
}

/** The log's saved bytes: contents, which are named by their SHA-1, and bundles, whose names end in `.hg`. */
export class ObjectFolder {
  /** The bytes that were added and are not yet in the summary. */
  uncounted = 0;

  constructor(private readonly folder: string) {}

  fileOf(name: string): string {
    return join(this.folder, name);
  }

  /** As `fileOf`, for an object that the caller is about to write. */
  prepare(name: string): string {
    fs.mkdirSync(this.folder, { recursive: true });
    return this.fileOf(name);
  }

  save(contents: Buffer): string {
    const name = objectName(contents);
    if (this.read(name)) return name;
    // The contents may come from a file that only its owner can read.
    fs.writeFileSync(this.prepare(name), contents, { mode: 0o600 });
    this.uncounted += diskSize(contents.length);
    return name;
  }

  /** `undefined` if it is missing or damaged. */
  read(name: string): Buffer | undefined {
    const contents = readIfExists(this.fileOf(name));
    return contents && objectName(contents) === name ? contents : undefined;
  }

  list(): Map<string, fs.Stats> {
    const names = ifExists(() => fs.readdirSync(this.folder)) ?? [];
    return new Map(
      names.flatMap((name) => {
        const stats = fs.statSync(this.fileOf(name), { throwIfNoEntry: false });
        return stats ? [[name, stats]] : [];
      }),
    );
  }
}
