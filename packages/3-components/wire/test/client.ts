import { createHash } from 'node:crypto';
import { loadConfig } from '@shoal/config';
import { hashRevision, inflate, NULL_NODE } from '@shoal/core';
import { connect } from '../src/index.ts';
import { ByteReader } from '../src/stream/reader.ts';

/** A context that keeps its messages. */
export function listen() {
  const controller = new AbortController();
  const events = [];
  return {
    signal: controller.signal,
    emit: (event) => events.push(event),
    abort: () => controller.abort(),
    shown: () => events.filter(({ kind }) => kind !== 'debug').map(({ text }) => text),
    sent: () => events.flatMap(({ text }) => /^sending (\w+) command$/.exec(text)?.[1] ?? []),
  };
}

export function configure(sandbox, overrides = [], env = {}) {
  return loadConfig({ env: { ...sandbox.env, ...env }, cwd: sandbox.dir, overrides }, () => {});
}

export function open(sandbox, url, { config, env, context = listen(), ...options } = {}) {
  return connect(url, configure(sandbox, config, env), context, options);
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** A reader to which `bytes` arrive `step` at a time. */
export function trickle(bytes, step = bytes.length) {
  let at = 0;
  return new ByteReader(async () => {
    const chunk = Buffer.from(bytes.subarray(at, at + step));
    at += chunk.length;
    return chunk.length > 0 ? [chunk] : [];
  });
}

/** Reads a bundle whole. Every revision is rebuilt from its delta and must match its hash. */
export async function unpack(parts) {
  const bundle = { revisions: {} };
  for await (const part of parts) {
    bundle[part.type] = part;
    for await (const { kind, path, deltas } of part.sections ?? []) {
      const texts = new Map([[NULL_NODE, Buffer.alloc(0)]]);
      for await (const { node, p1, p2, base, delta } of deltas) {
        if (texts.has(base)) texts.set(node, patch(texts.get(base), delta));
        if (texts.has(node) && hashRevision(p1, p2, texts.get(node)) !== node) throw new Error(`bad hash for ${node}`);
        const name = path === undefined ? kind : `${kind} ${path}`;
        bundle.revisions[name] = [...(bundle.revisions[name] ?? []), node];
      }
    }
  }
  return bundle;
}

function patch(base, delta) {
  const pieces = [];
  let copied = 0;
  for (let at = 0; at < delta.length; at += 12 + delta.readUInt32BE(at + 8)) {
    pieces.push(base.subarray(copied, delta.readUInt32BE(at)));
    pieces.push(delta.subarray(at + 12, at + 12 + delta.readUInt32BE(at + 8)));
    copied = delta.readUInt32BE(at + 4);
  }
  return Buffer.concat([...pieces, base.subarray(copied)]);
}

/** The file revisions of a repository's working parent. */
export function fileKeys(sandbox, repo) {
  const lines = sandbox.tryHg(repo, 'manifest', '--debug').bytes.toString('latin1').trimEnd().split('\n');
  return lines.map((line) => ({ node: line.slice(0, 40), path: line.slice(47) }));
}

export function blobContents(blob) {
  const plain = inflate(blob, 'blob');
  const start = plain.indexOf(0) + 1;
  return plain.subarray(start, start + Number(/^(?:v1\ns)?(\d+)/.exec(plain.toString('latin1', 0, start))[1]));
}

/** Bytes that do not compress, the same on every run. */
export function noise(length, seed) {
  return createHash('shake128', { outputLength: length }).update(String(seed)).digest();
}
