import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { noise, Sandbox } from './support/index.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

/**
 * Stands between ssh and the client. The first connection stops where the changelog's index begins, until the file `GATE`
 * exists. It then goes on, or ends if `CUT` is set.
 */
const GATE = `const fs = require('node:fs');
const { GATE, CUT } = process.env;
const write = (bytes) => new Promise((resolve) => process.stdout.write(bytes, resolve));
let tail = '';
(async () => {
  for await (const chunk of process.stdin) {
    const text = tail + chunk.toString('latin1');
    const header = /00changelog\\.i\\0\\d+\\n/.exec(text);
    const end = header ? header.index + header[0].length - tail.length : chunk.length;
    tail = header ? '' : text.slice(-40);
    await write(chunk.subarray(0, end));
    for (let tries = 0; header && !fs.existsSync(GATE); tries++) {
      if (tries === 500) throw new Error('no file was fetched early');
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    if (header && CUT) process.exit(1);
    await write(chunk.subarray(end));
  }
})();`;

const FILES = { 'in/a': 'a', 'in/deep/b': 'b', 'in/é': 'c', 'out/d': 'd', top: 'top' };
let serial = 0;

function makeServer(name, ...flags) {
  box.initServer(name, ...flags);
  configure(box, name, 'extensions.narrow=');
  box.write('message', noise(4_500_000, 1).toString('base64'));
  box.write(`${name}/in/run`, 'run', 0o755);
  fs.symlinkSync('deep/b', box.path(name, 'in/link'));
  for (const [path, text] of Object.entries(FILES)) box.write(`${name}/${path}`, text);
  box.hg(name, 'commit', '-A', '-l', box.path('message'), '-d', '0 0');
  // The newest manifest is not the one to check out.
  box.hg(name, 'branch', 'other');
  box.commit(name, 'other', { 'in/a': 'other a', 'in/only-other': 'e' });
}

beforeAll(() => {
  makeServer('flat');
  makeServer('trees', '--config', 'experimental.treemanifest=true');
  box.write('gate.cjs', GATE);
  const script = [
    '#!/bin/sh',
    `mkdir "$FIRST" 2>/dev/null || exec "${box.ssh}" "$@"`,
    'exec 3<&0',
    `"${box.ssh}" "$@" <&3 | "${process.execPath}" "${box.path('gate.cjs')}" &`,
    'exec >&-',
    'wait',
  ];
  box.write('gated-ssh', script.join('\n'), 0o755);
});

/** Clones with the history held back until `gate` has been fetched. */
function clone(server, gate, flags = [], env = {}) {
  const name = `clone-${++serial}`;
  const settings = ['--config', `remotefilelog.cachepath=${box.path(`${name}-cache`)}`, '--no-daemon'];
  const args = [
    'clone',
    '--stream',
    '--ssh',
    box.path('gated-ssh'),
    ...settings,
    ...flags,
    `ssh://server/${server}`,
    name,
  ];
  const gating = { FIRST: box.path(`${name}-first`), GATE: box.path(name, '.hg/shoal/checkout-1', gate), ...env };
  const result = box.runShoal('.', args, { env: gating });
  const cached = () => box.run('sh', ['-c', `find ${name}-cache -name '*.datapack' -exec cat {} +`]).stdout;
  const status = () => box.shoal(name, 'status', '-A', ...settings);
  return { name, result, cached, status };
}

const clean = (...paths) => paths.map((path) => `C ${path}\n`).join('');
const INSIDE = ['in/a', 'in/deep/b', 'in/link', 'in/run', 'in/é'];

test.each(['stock-hg', 'shoal'])('files arrive from %s while the changelog is held back', (program) => {
  const { name, result, cached, status } = clone('flat', 'top', ['--remotecmd', program]);
  expect(result).toMatchObject({ status: 0, stderr: '', stdout: expect.stringContaining('7 files updated') });
  box.hg('flat', 'update', 'default');
  expect(box.run('diff', ['-r', '--no-dereference', '-x', '.hg', 'flat', name]).stdout).toBe('');
  expect(status()).toBe(clean(...INSIDE, 'out/d', 'top'));
  expect(cached()).not.toContain('only-other');
  expect(fs.existsSync(box.path(name, '.hg/shoal/checkout-1'))).toBe(false);
});

test('the files are those of the revision that was asked for', () => {
  const { name, result } = clone('flat', 'in/only-other', ['-u', 'other']);
  expect(result.status).toBe(0);
  expect(box.read(`${name}/in/a`)).toBe('other a');
});

test.each([
  ['sparse', 'flat', ['--include', 'in']],
  ['narrow', 'flat', ['--narrow', '--include', 'in']],
  ['narrow', 'trees', ['--narrow', '--include', 'in', '--remotecmd', 'shoal']],
])('a %s clone of %s starts on nothing outside', (_, server, flags) => {
  const { result, cached, status } = clone(server, 'in/a', flags);
  expect(result).toMatchObject({ status: 0, stderr: '' });
  expect(status()).toBe(clean(...INSIDE));
  expect(cached()).toContain('in/deep/b');
  expect(cached()).not.toMatch(/out\/d|top/);
});

test('a clone whose history breaks off leaves nothing, although it has files', () => {
  const { name, result } = clone('flat', 'top', [], { CUT: '1' });
  expect(result).toMatchObject({ status: 255, stderr: expect.stringContaining('was lost') });
  expect(result.stdout).not.toContain('no file was fetched early');
  expect(fs.existsSync(box.path(name))).toBe(false);
});

test('no file appears before the preupdate hook has agreed', () => {
  const { name, result } = clone('flat', 'top', ['--config', 'hooks.preupdate=false']);
  expect(result.stderr).toContain('preupdate hook exited with status 1');
  expect(fs.readdirSync(box.path(name))).toEqual(['.hg']);
  expect(fs.existsSync(box.path(name, '.hg/shoal/checkout-1'))).toBe(false);
});

test('what a hook writes meanwhile is not replaced', () => {
  const { name, result } = clone('flat', 'top', ['--config', 'hooks.preupdate=echo mine > top']);
  expect(result.status).toBe(255);
  expect(box.read(`${name}/top`)).toBe('mine\n');
});
