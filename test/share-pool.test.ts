import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { copyServer, readTree, Sandbox } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
const URL = 'ssh://server/mono';
const pool = (name: string) => ['--config=extensions.share=', `--config=share.pool=${box.path(name)}`];
const stores = (name: string) => fs.readdirSync(box.path(name));
const log = (repo: string) => box.hg(repo, 'log', '-T', '{rev} {node} {phase} {bookmarks}\n');

beforeAll(() => {
  box.initServer('mono');
  box.commit('mono', 'one', { a: 'a\n', 'dir/b': 'b\n' });
  box.commit('mono', 'two', { 'dir/b': 'b2\n' });
  box.hg('mono', 'bookmark', '--inactive', '-r0', '@');
});

test.each([
  ['identity', '--shallow', '--shallow'],
  ['remote', '--no-shallow', '--pull'],
])("with %s names and %s, a pool is as hg makes it, and each uses the other's", (naming, ours, theirs) => {
  const run = (program: 'shoal' | 'hg', store: string, to: string, ...flags: string[]) => {
    const words = [program === 'hg' ? theirs : ours, `--config=share.poolnaming=${naming}`, '--pull', ...flags];
    return box[program]('.', 'clone', ...pool(`${naming}-${store}`), ...words, URL, `${naming}-${to}`);
  };
  expect(run('shoal', 'ours', 'a', '-r0')).toBe(run('hg', 'theirs', 'b', '-r0'));
  expect(stores(`${naming}-ours`)).toEqual(stores(`${naming}-theirs`));
  expect(run('shoal', 'theirs', 'c')).toBe(run('hg', 'ours', 'd'));
  for (const name of ['a', 'b', 'c']) expect(log(`${naming}-${name}`)).toBe(log(`${naming}-d`));
  expect(readTree(box.path(`${naming}-c`))).toEqual(readTree(box.path(`${naming}-d`)));
  expect(box.read(`${naming}-a/.hg/sharedpath`)).toBe(box.read(`${naming}-d/.hg/sharedpath`));
  expect(box.read(`${naming}-a/.hg/requires`)).toBe(box.read(`${naming}-d/.hg/requires`));
  box.write(`${naming}-c/a`, 'changed\n');
  box.shoal(`${naming}-c`, 'commit', '-m', 'three');
  expect(box.hg(`${naming}-b`, 'cat', '-r', 'tip', 'a')).toBe('changed\n');
});

test('clones that start together fill one store, and a fork adds to it', async () => {
  const names = ['one', 'two', 'three'];
  const results = await Promise.all(names.map((to) => box.startShoal('.', 'clone', ...pool('busy'), URL, to).ended));
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0]);
  expect(results.filter(({ stdout }) => stdout.includes('new pooled'))).toHaveLength(1);
  const fork = copyServer(box, 'mono', 'fork');
  box.commit('fork', 'forked', { c: 'c\n' });
  box.shoal('.', 'clone', ...pool('busy'), '--include', 'c', fork, 'forked');
  expect(Object.keys(readTree(box.path('forked')))).toEqual(['c']);
  expect(box.shoal('forked', 'paths', 'default')).toBe(`${fork}\n`);
  expect(stores('busy')).toHaveLength(1);
  expect(log('one')).toBe(log('forked'));
  expect(box.shoal('.', 'clone', ...pool('busy'), '--no-shallow', URL, 'full')).toContain('repository is shallow');
  expect(box.hg('full', 'verify', '--quiet')).toBe('');
});

test('an empty server is not pooled, and a failure leaves neither a clone nor half a store', () => {
  const empty = box.initServer('empty');
  expect(box.shoal('.', 'clone', ...pool('none'), empty, 'nothing')).toContain('remote appears to be empty');
  const attempt = (...flags: string[]) => box.tryShoal('.', 'clone', ...pool('none'), ...flags, URL, 'failed').stderr;
  expect(attempt('--config=share.poolnaming=odd')).toBe('abort: unknown share naming mode: odd\n');
  expect(attempt('--pull', '--config=hooks.pretxnchangegroup=false')).toContain('hook exited with status 1');
  expect(stores('none')).toEqual([]);
  expect(attempt('-u', 'absent')).toContain("unknown revision 'absent'");
  expect(fs.existsSync(box.path('failed'))).toBe(false);
});
