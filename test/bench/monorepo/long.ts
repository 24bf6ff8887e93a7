/**
 * A repository of one file and any number of changesets. `hg unbundle` would take minutes over half a million, so its
 * three revlogs are written directly, with every text whole and uncompressed. An index entry is:
 *
 *     offset (6)  flags (2)  stored length (4)  text length (4)  base (4)  linkrev (4)  p1 (4)  p2 (4)  node (20)  padding (12)
 *
 * In the first entry, the revlog's version takes the place of the first four bytes.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { hashRevision, type Node, NULL_NODE, NULL_REV } from '@shoal/core';
import { HG_SERVER_CONFIG } from './fixture.ts';
import { author, START_TIME } from './history.ts';
import { HgServer } from './server.ts';

const ENTRY_SIZE = 64;
const OFFSET_SIZE = 6;
const FLAGS_SIZE = 2;
const VERSION = 1;
const UNCOMPRESSED = 'u';
const FILE = 'counter';
const AUTHORS = 50;
const SECONDS_BETWEEN_COMMITS = 60;

export function buildLongHistory(dir: string, changesets: number): void {
  const [changelog, manifests, file] = [new Line(changesets), new Line(changesets), new Line(changesets)];
  for (let rev = 0; rev < changesets; rev++) {
    const manifest = manifests.add(`${FILE}\0${file.add(`${rev}\n`)}\n`);
    const time = START_TIME + rev * SECONDS_BETWEEN_COMMITS;
    changelog.add(`${manifest}\n${author(rev % AUTHORS)}\n${time} 0\n${FILE}\n\nCount to ${rev}`);
  }

  const server = new HgServer(dir);
  server.hg('init');
  const store = join(dir, '.hg/store');
  fs.mkdirSync(join(store, 'data'));
  changelog.write(join(store, '00changelog'));
  manifests.write(join(store, '00manifest'));
  file.write(join(store, 'data', FILE));
  fs.writeFileSync(join(store, 'fncache'), `data/${FILE}.i\ndata/${FILE}.d\n`);
  fs.writeFileSync(join(dir, '.hg/hgrc'), HG_SERVER_CONFIG);
  // This fills the branch cache, which the first client would otherwise wait for.
  server.hg('branches');
}

/** A revlog of ASCII texts, each the child of the one before, and linked to the changeset of its own number. */
class Line {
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
}
