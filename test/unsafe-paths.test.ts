import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const NULL = Buffer.alloc(20);
const nodeOf = (text) =>
  createHash('sha1')
    .update(Buffer.concat([NULL, NULL, Buffer.from(text)]))
    .digest();

function chunk(...pieces) {
  const bytes = Buffer.concat([Buffer.alloc(4), ...pieces.map((piece) => Buffer.from(piece))]);
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}

/** A server whose one changeset has files that hg itself would never commit. It holds no file revisions. */
function serverWith(name, files) {
  const manifest = Object.entries(files)
    .map(([path, flag]) => `${path}\0${nodeOf('..').toString('hex')}${flag}\n`)
    .sort()
    .join('');
  const changeset = `${nodeOf(manifest).toString('hex')}\ntest\n0 0\n\nunsafe`;
  const group = (text) => {
    const hunk = Buffer.alloc(12);
    hunk.writeUInt32BE(Buffer.byteLength(text), 8);
    return [chunk(nodeOf(text), NULL, NULL, nodeOf(changeset), hunk, text), Buffer.alloc(4)];
  };
  box.write(
    `${name}.hg`,
    Buffer.concat([Buffer.from('HG10UN'), ...group(changeset), ...group(manifest), Buffer.alloc(4)]),
  );
  const url = box.initServer(name);
  box.hg(name, 'unbundle', `../${name}.hg`);
  return url;
}

test.each([
  ['up', { '../escaped': '' }, 'path contains illegal component: ../escaped'],
  ['absolute', { [box.path('escaped')]: '' }, `path contains illegal component: ${box.path('escaped')}`],
  ['hg', { '.Hg/hgrc': '' }, 'path contains illegal component: .Hg/hgrc'],
  ['nested', { 'sub/.hg/hgrc': '' }, 'path contains illegal component: sub/.hg/hgrc'],
  ['link', { up: 'l', 'up/escaped': '' }, "path 'up/escaped' traverses symbolic link 'up'"],
])('a path from the server is refused before anything is written: %s', (name, files, message) => {
  const { status, stderr } = box.tryShoal('.', 'clone', serverWith(name, { fine: '', ...files }), `of-${name}`);
  expect([status, stderr]).toEqual([255, `abort: ${message}\n`]);
  expect(fs.readdirSync(box.path(`of-${name}`))).toEqual(['.hg']);
  expect(fs.existsSync(box.path('escaped'))).toBe(false);
});
