/**
 * Writes revlogs directly, with every text whole and uncompressed. An index entry is:
 *
 *     offset (6)  flags (2)  stored length (4)  text length (4)  base (4)  linkrev (4)  p1 (4)  p2 (4)  node (20)  padding (12)
 *
 * In the first entry, the revlog's version takes the place of the first four bytes.
 */
import fs from 'node:fs';
import { hashRevision, type Node, NULL_NODE, NULL_REV } from '@shoal/core';

const ENTRY_SIZE = 64;
const OFFSET_SIZE = 6;
const FLAGS_SIZE = 2;
const VERSION = 1;
const INLINE = 1 << 16;
const UNCOMPRESSED = 'u';

/** A revlog of ASCII texts, each the child of the one before, and linked to the changeset of its own number. */
export class Line {
  readonly #index: Buffer;
  readonly #chunks: string[] = [];
  #offset = 0;
  #head = NULL_NODE;

  constructor(length: number) {
    this.#index = Buffer.alloc(length * ENTRY_SIZE);
  }

  add(text: string): Node {
    const [rev, chunk] = [this.#chunks.length, UNCOMPRESSED + text];
    this.#head = hashRevision(this.#head, NULL_NODE, Buffer.from(text));
    let at = this.#index.writeUIntBE(this.#offset, rev * ENTRY_SIZE, OFFSET_SIZE) + FLAGS_SIZE;
    for (const field of [chunk.length, text.length, rev, rev, rev - 1, NULL_REV])
      at = this.#index.writeInt32BE(field, at);
    this.#index.write(this.#head, at, 'hex');
    this.#chunks.push(chunk);
    this.#offset += chunk.length;
    return this.#head;
  }

  write(stem: string): void {
    this.#index.writeUInt32BE(VERSION);
    fs.writeFileSync(`${stem}.i`, this.#index);
    fs.writeFileSync(`${stem}.d`, this.#chunks.join(''));
  }

  /** For a single revision, which hg keeps in the index file. */
  writeInline(stem: string): void {
    this.#index.writeUInt32BE(VERSION | INLINE);
    fs.writeFileSync(`${stem}.i`, Buffer.concat([this.#index, Buffer.from(this.#chunks.join(''))]));
  }
}
