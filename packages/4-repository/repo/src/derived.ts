/**
 * A derived file is a file in `.hg/shoal/` that holds only what can be worked out again:
 *
 *     SHA-1 of the rest (20)  MessagePack of [version, value]
 */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { ignoringIoErrors, NODE_SIZE, type RepoLayout, writeAtomically } from '@shoal/core';
import { Packr } from 'msgpackr/pack';

/** A file that is missing, damaged or of another version reads as `undefined`. A failure to write is ignored. */
export class DerivedFile<Value> {
  private readonly codec = new Packr({ useRecords: false });

  constructor(
    private readonly name: string,
    private readonly version: number,
  ) {}

  read(layout: RepoLayout): Value | undefined {
    const bytes = ignoringIoErrors(() => fs.readFileSync(join(layout.shoal, this.name)));
    const body = bytes?.subarray(NODE_SIZE);
    if (!body || !bytes?.subarray(0, NODE_SIZE).equals(hash('sha1', body, 'buffer'))) return undefined;
    const [version, value]: [number, Value] = this.codec.unpack(body);
    return version === this.version ? value : undefined;
  }

  write(layout: RepoLayout, value: Value): void {
    ignoringIoErrors(() => {
      fs.mkdirSync(layout.shoal, { recursive: true });
      writeAtomically(join(layout.shoal, this.name), this.encode(value), { durable: false });
    });
  }

  encode(value: Value): Buffer {
    const body = this.codec.pack([this.version, value]);
    return Buffer.concat([hash('sha1', body, 'buffer'), body]);
  }
}
