import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { hashRevision, layoutOf, NULL_NODE } from '@shoal/core';
import { makeDelta } from '@shoal/delta';
import { Sandbox } from '@shoal/test';
import { expect } from 'vitest';
import { Store } from '../src/index.ts';

export const MODERN = { encoding: 'dotencode', compression: 'zstd', generalDelta: true, sparse: true };

/** A sandbox whose `hg` makes ordinary repositories. */
export function plainSandbox() {
  const box = new Sandbox();
  box.write('home/.hgrc', '');
  return box;
}

export function openStore(box, repo, format = MODERN) {
  fs.mkdirSync(box.path(repo, '.hg/store'), { recursive: true });
  return new Store(layoutOf(box.path(repo)), format);
}

/** Bytes that do not compress, the same for the same seed. */
export function noise(seed, size) {
  return createHash('shake256', { outputLength: size }).update(String(seed)).digest();
}

export function revs(revlog) {
  return Array.from({ length: revlog.length }, (_, rev) => rev);
}

/** Adds a changeset that sets `files`, as a child of `parent`, and returns its node. */
export function commitToStore(store, transaction, files, message = 'change', parent = store.changelog.tip) {
  const { changelog, manifests } = store;
  const link = { p2: NULL_NODE, linkRev: changelog.length };
  const { manifest } = changelog.read(parent);
  const entries = new Map([...manifests.read(manifest).entries()].map(({ path, node }) => [path, node]));
  for (const [path, contents] of Object.entries(files)) {
    const filelog = store.filelog(path);
    const [p1, bytes] = [entries.get(path) ?? NULL_NODE, Buffer.from(contents)];
    const revision = { ...link, p1, node: hashRevision(p1, NULL_NODE, bytes) };
    entries.set(path, filelog.node(filelog.addRaw(transaction, revision, { flags: 0, bytes })));
  }
  const lines = [...entries].map(([path, node]) => `${path}\0${node}\n`).sort();
  const added = manifests.add(transaction, { ...link, p1: manifest, text: Buffer.from(lines.join(''), 'latin1') });
  const head = [manifests.node(added), 'test', '0 0', ...Object.keys(files).sort()].join('\n');
  const text = Buffer.from(`${head}\n\n${message}`, 'latin1');
  return changelog.node(changelog.add(transaction, { ...link, p1: changelog.node(parent), text }));
}

/** `text` as a changegroup would carry it, as the child of `parent`. */
export function received(text, parent = { node: NULL_NODE, text: Buffer.alloc(0) }) {
  const [p1, p2] = [parent.node, NULL_NODE];
  const delta = makeDelta(parent.text, text);
  return { text, node: hashRevision(p1, p2, text), p1, p2, linkRev: 0, base: p1, delta, flags: 0 };
}

/** The hash of each file below `dir`. */
export function snapshot(dir) {
  const files = fs.readdirSync(dir, { recursive: true }).filter((file) => fs.lstatSync(join(dir, file)).isFile());
  const digest = (file) =>
    createHash('sha1')
      .update(fs.readFileSync(join(dir, file)))
      .digest('hex');
  return Object.fromEntries(files.map((file) => [file, digest(file)]));
}

export function failure(code, message) {
  return expect.objectContaining({ code, message: expect.stringContaining(message) });
}
