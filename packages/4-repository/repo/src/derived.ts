/**
 * A derived file is a file in `.hg/shoal/` that holds only what can be worked out again:
 *
 *     SHA-1 of the rest (20)  MessagePack of [version, value]
 */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ignoringIoErrors, NODE_SIZE, type RepoLayout, writeAtomically } from '@shoal/core';
import { Packr } from 'msgpackr/pack';

const CODEC = new Packr({ useRecords: false });

/** A file that is missing, damaged or of another version reads as `undefined`. A failure to write is ignored. */
export class DerivedFile<Value> {
  constructor(
    private readonly name: string,
    private readonly version: number,
    /** Whether it describes the store, and so serves every share, or one working copy. */
    private readonly folder: 'sharedShoal' | 'shoal' = 'sharedShoal',
  ) {}

  read(layout: RepoLayout): Value | undefined {
    const bytes = ignoringIoErrors(() => fs.readFileSync(join(layout[this.folder], this.name)));
    const body = bytes?.subarray(NODE_SIZE);
    if (!body || !bytes?.subarray(0, NODE_SIZE).equals(hash('sha1', body, 'buffer'))) return undefined;
    const [version, value]: [number, Value] = CODEC.unpack(body);
    return version === this.version ? value : undefined;
  }

  exists(layout: RepoLayout): boolean {
    return fs.existsSync(join(layout[this.folder], this.name));
  }

  write(layout: RepoLayout, value: Value): void {
    ignoringIoErrors(() => {
      const file = join(layout[this.folder], this.name);
      // A background job may outlive its clone, and must not bring the folder back.
      if (!fs.existsSync(dirname(layout[this.folder]))) return;
      fs.mkdirSync(dirname(file), { recursive: true });
      writeAtomically(file, this.encode(value), { durable: false });
    });
  }

  encode(value: Value): Buffer {
    const body = CODEC.pack([this.version, value]);
    return Buffer.concat([hash('sha1', body, 'buffer'), body]);
  }
}
