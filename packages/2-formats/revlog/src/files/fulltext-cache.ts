/**
 * `.hg/shoal/manifest` holds one flat manifest whole, so that reading it or a near descendant needs no long delta chain:
 *
 *     version (1)  node (20)  text
 *
 * The node is its checksum. It is only a cache, so a failure to read or write it is no error.
 */
import fs from 'node:fs';
import { dirname } from 'node:path';
import {
  ignoringError,
  ignoringIoErrors,
  NODE_SIZE,
  type Node,
  nodeAt,
  nodeBytes,
  readFileAt,
  writeAtomically,
} from '@shoal/core';

const VERSION = 1;
const HEADER_SIZE = 1 + NODE_SIZE;

export class ManifestFulltextCache {
  private header: { readonly node: Node | undefined } | undefined;

  constructor(private readonly file: string) {}

  get node(): Node | undefined {
    if (!this.header) {
      const bytes = this.read(0, HEADER_SIZE);
      this.header = { node: bytes?.[0] === VERSION ? nodeAt(bytes, 1) : undefined };
    }
    return this.header.node;
  }

  /** Not yet checked against the node. */
  text(size: number): Buffer | undefined {
    return this.read(HEADER_SIZE, size);
  }

  discard(): void {
    this.header = { node: undefined };
  }

  write(node: Node, text: Buffer): void {
    ignoringIoErrors(() => {
      fs.mkdirSync(dirname(this.file), { recursive: true });
      writeAtomically(this.file, [Buffer.of(VERSION), nodeBytes(node), text], { durable: false });
    });
    this.header = undefined;
  }

  private read(offset: number, length: number): Buffer | undefined {
    return ignoringIoErrors(() => ignoringError('corrupt', () => readFileAt(this.file, offset, length)));
  }
}
