import fs from 'node:fs';
import { join } from 'node:path';
import { type RepoLayout, readAt, readIfExists, writeAll } from '@shoal/core';
import { downloadFolder } from '@shoal/exchange';

/** What tells one version of a file on a web server from another. Either part may be empty. */
export interface FileIdentity {
  /** A strong `ETag`, or else `Last-Modified`. */
  readonly validator: string;
  /** In decimal. */
  readonly length: string;
}

/**
 * As much of a bundle as has arrived, in this run or in one that was killed. Beside it, `bundle.source` has three lines:
 * the address, the validator and the length.
 */
export class PartialBundle implements Disposable {
  size = 0;
  identity: FileIdentity = { validator: '', length: '' };
  private readonly file: string;
  private readonly fd: number;

  /** `address` has no query, where a signed URL has a token that changes with each manifest. */
  constructor(
    layout: RepoLayout,
    private readonly address: string,
  ) {
    fs.mkdirSync(downloadFolder(layout), { recursive: true });
    this.file = join(downloadFolder(layout), 'bundle');
    this.fd = fs.openSync(this.file, 'a+');
    const [source, validator = '', length = ''] = readIfExists(`${this.file}.source`)?.toString().split('\n') ?? [];
    if (source !== address) return;
    this.size = fs.fstatSync(this.fd).size;
    this.identity = { validator, length };
  }

  /** Call this before the first `append` to an empty one. */
  restart(identity: FileIdentity): void {
    fs.ftruncateSync(this.fd, 0);
    fs.writeFileSync(`${this.file}.source`, `${this.address}\n${identity.validator}\n${identity.length}\n`);
    this.size = 0;
    this.identity = identity;
  }

  append(chunk: Buffer): void {
    writeAll(this.fd, chunk, this.file);
    this.size += chunk.length;
  }

  read(offset: number, length: number): Buffer {
    return readAt(this.fd, offset, length, this.file);
  }

  [Symbol.dispose](): void {
    fs.closeSync(this.fd);
  }
}
