import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { LINES, ownCacheFlags, readTree, Sandbox, SPAWNED_SHOAL_SERVER } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
const WITH_SHARE = '--config=extensions.share=';
const marks = (repo) => box.hg(repo, 'log', '-r', 'bookmark()', '-T', '{bookmarks}:{desc} ');

beforeAll(() => {
  box.initServer('mono');
  box.commit('mono', 'one', { a: LINES, 'dir/b': 'b\n' });
  box.commit('mono', 'two', { 'dir/b': 'b2\n' });
  box.shoal('.', 'clone', 'ssh://server/mono', 'template');
});

function commitIn(repo, message, file = 'a') {
  box.write(`${repo}/${file}`, `${message}\n`);
  box.shoal(repo, 'commit', '-Am', message);
}

describe('shares', () => {
  test.each([[[]], [['-B', '--relative']]])('share %j writes and prints what hg does', (flags) => {
    box.copy('template', `source${flags.length}`);
    const [ours, theirs] = [`ours${flags.length}`, `theirs${flags.length}`];
    expect(box.shoal('.', 'share', ...flags, `source${flags.length}`, ours)).toBe(
      box.hg('.', 'share', WITH_SHARE, ...flags, `source${flags.length}`, theirs),
    );
    for (const name of ['requires', 'sharedpath', ...(flags.length > 0 ? ['shared'] : [])])
      expect(box.read(`${ours}/.hg/${name}`), name).toBe(box.read(`${theirs}/.hg/${name}`));
    expect(readTree(box.path(ours))).toEqual(readTree(box.path(theirs)));
    box.shoal(ours, 'bookmark', 'mark');
    commitIn(ours, 'three');
    expect(box.hg(theirs, 'cat', '-r', 'tip', 'a')).toBe('three\n');
    expect(box.shoal(theirs, 'bookmarks', '-q')).toBe(flags.length > 0 ? 'mark\n' : '');
    expect(marks(`source${flags.length}`)).toBe(flags.length > 0 ? 'mark:three ' : '');
  });

  test('an unreadable working copy is listed as such, and the others as they are', () => {
    box.copy('template', 'listed');
    for (const name of ['listed-1', 'listed-2']) box.shoal('.', 'share', 'listed', name);
    box.write('listed-1/.hg/dirstate', 'damaged');
    expect(box.shoal('listed', 'share', '--list', '-T', '{root|basename} {word(0, state)}\n')).toBe(
      'listed clean\nlisted-1 unreadable:\nlisted-2 clean\n',
    );
  });

  test('each has its own sparse rules, all are listed, and a rewrite strands none', () => {
    box.copy('template', 'main');
    commitIn('main', 'draft');
    box.shoal('.', 'share', 'main', 'side', '--include', 'dir');
    expect(Object.keys(readTree(box.path('side')))).not.toContain('a');
    box.write('side/dir/b', 'edited\n');
    box.shoal('side', 'bookmark', '-i', 'own');
    expect(box.shoal('side', 'share', '--list', '-T', '{root|basename} {rev} {state} {current}\n')).toBe(
      'main 2 clean False\nside 2 modified True\n',
    );
    expect(box.tryShoal('main', 'commit', '--amend', '-m', 'amended')).toMatchObject({
      status: 255,
      stderr: expect.stringContaining(`which the working copy at ${box.path('side')} has checked out`),
    });
    box.shoal('side', 'update', '1');
    box.shoal('main', 'commit', '--amend', '-m', 'amended');
    expect(box.shoal('side', 'log', '-r', 'own', '-T', '{desc}')).toBe('amended');

    box.shoal('side', 'unshare');
    expect(box.shoal('main', 'share', '--list', '-q')).toBe(`${box.path('main')}\n`);
    fs.rmSync(box.path('main'), { recursive: true });
    expect(box.hg('side', 'cat', '-r', 'own', 'a', '--config=extensions.sparse=')).toBe('draft\n');
    expect(box.tryShoal('side', 'unshare').stderr).toBe('abort: this is not a shared repo\n');
  });

  test('an LFS file that is committed in one leaves the source usable by hg', () => {
    box.shoal('.', 'init', 'full');
    box.shoal('.', 'share', 'full', 'large');
    box.write('large/big', LINES);
    box.shoal('large', 'commit', '-Am', 'big', '--config=lfs.threshold=10');
    expect(box.hg('full', 'cat', '-r0', 'big')).toBe(LINES);
  });

  test('a transaction that was killed in one is recovered from another, and a source that has gone is named', () => {
    box.copy('template', 'origin');
    box.shoal('.', 'share', 'origin', 'killed');
    box.shoal('origin', 'bookmark', 'stays');
    box.write('killed/a', 'edit\n');
    box.killHg('killed', 'pretxnclose', 'commit', '-m', 'lost');
    box.shoal('origin', 'recover');
    expect([marks('origin'), box.shoal('killed', 'status')]).toEqual(['stays:two ', 'M a\n']);
    fs.renameSync(box.path('origin'), box.path('moved'));
    expect(box.tryShoal('killed', 'status').stderr).toContain(
      `the source of this share is gone: it was at ${box.path('origin/.hg')}`,
    );
  });
});

describe('between shallow clones', () => {
  beforeAll(() => {
    box.copy('template', 'sibling');
    commitIn('sibling', 'draft', 'new');
  });

  test.each([
    ['a folder', () => ['sibling']],
    ['shoal over ssh', () => ['ssh://server/sibling', ...SPAWNED_SHOAL_SERVER]],
  ])('a clone of %s gets the files of drafts, and the rest from the server', (name, source) => {
    box.shoal(
      '.',
      'clone',
      ...source(),
      name,
      ...ownCacheFlags(box, name.replaceAll(' ', '-')),
      '--config=shoal.daemon=no',
    );
    expect(readTree(box.path(name))).toEqual(readTree(box.path('sibling')));
    expect(fs.readdirSync(box.path(name, '.hg/store/data'))).toHaveLength(1);
    expect(box.hg(name, 'cat', '-r0', 'dir/b')).toBe('b\n');
  });

  test('incoming, pull and push work, in both tools', () => {
    for (const name of ['puller', 'by-hg', 'target']) box.copy('template', name);
    expect(box.shoal('puller', 'incoming', '-q', '../sibling', '-T', '{desc}')).toBe('draft');
    box.shoal('puller', 'pull', '-u', '../sibling');
    commitIn('puller', 'more');
    box.shoal('puller', 'push', '../target');
    box.hg('by-hg', 'pull', '-u', 'ssh://server/target', ...SPAWNED_SHOAL_SERVER);
    expect(readTree(box.path('by-hg'))).toEqual(readTree(box.path('puller')));
    box.commit('by-hg', 'last', { a: 'last\n' });
    box.shoal('target', 'pull', '-u', 'ssh://server/by-hg', '--config=ui.remotecmd=stock-hg');
    expect([box.read('target/a'), box.read('target/new')]).toEqual(['last\n', 'draft\n']);
    expect(box.tryShoal('.', 'clone', '--no-shallow', 'target', 'unshallow').stderr).toBe(
      'abort: cannot make a full clone of a shallow one\n',
    );
  });
});
