import fs from 'node:fs';
import { layoutOf } from '@shoal/core';
import { Store } from '@shoal/revlog';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { hgBatch, makeHistoryRepo, Sandbox } from './support/index.ts';
import { emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

describe('with an empty cache', () => {
  beforeAll(() => void box.shoal('.', 'clone', '-U', makeHistoryRepo(box, 'full'), 'shallow'));

  /** The output, and how many times files were asked for. */
  function cold(...args) {
    const { stdout, stderr, status } = box.tryShoal('shallow', ...args, ...emptyCacheFlags(box), ...REPORT_FETCHES);
    expect(status, stderr).toBe(0);
    return { stdout, fetches: Number(/over (\d+) fetches/.exec(stderr)?.[1] ?? 0) };
  }

  test('log -p fetches once, for one file of one changeset as for all of them', () => {
    expect([cold('log', '-p', '-r', '12').fetches, cold('log', '-p').fetches]).toEqual([1, 1]);
  });

  test('a template fetches once for each kind of thing that it needs, not for each changeset', () => {
    const args = ['log', '-T', '{file_copies} {files % "{size} "} {diffstat}\n'];
    const { stdout, fetches } = cold(...args);
    expect(stdout).toBe(box.hg('full', ...args));
    expect(fetches).toBeLessThanOrEqual(2);
  });

  test('log FILE needs no server, even for a file that came back or was changed twice alike', () => {
    const args = ['log', '-q', 'gone', 'src/b.c', 'run'];
    const connections = box.connections();
    expect(cold(...args).stdout).toBe(box.hg('full', ...args));
    expect(box.connections()).toBe(connections);
  });

  test('log -f FILE fetches one revision, which brings its history', () => {
    const args = ['log', '-q', '-f', '-r', 'tip', 'src/copy.c'];
    expect(cold(...args)).toEqual({ stdout: box.hg('full', ...args), fetches: 1 });
  });
});

describe('a long history', () => {
  const [COUNT, ENTRY_SIZE] = [4200, 64];
  const index = box.path('long/.hg/store/00changelog.i');
  beforeAll(() => {
    box.hg('.', 'init', 'long');
    hgBatch(box, [
      ['-R', 'long', 'debugbuilddag', `+5 :old +${COUNT - 5}`],
      ['-R', 'long', 'bookmark', '-r', '7', 'early'],
    ]);
  });

  test('its index is read only where it is used', () => {
    const nodes = box.hg('long', 'log', '-r', 'tip+1024+1023', '-T', '{node} ').trim().split(' ');
    using store = new Store(layoutOf(box.path('long')), {
      encoding: 'dotencode',
      compression: 'zstd',
      generalDelta: true,
      sparse: true,
    });
    const reads = vi.spyOn(fs, 'readSync');
    const tip = store.changelog.node(store.changelog.tip);
    const bytes = reads.mock.results.reduce((sum, { value }) => sum + value, 0);
    reads.mockRestore();
    expect(bytes).toBeGreaterThan(0);
    expect(bytes).toBeLessThan((COUNT * ENTRY_SIZE) / 4);
    expect([tip, store.changelog.node(1024), store.changelog.find(nodes[2])]).toEqual([nodes[0], nodes[1], 1023]);
  });

  test('log -l looks at no old changeset, and a longer log prints until it meets one that is broken', () => {
    const args = ['log', '-G', '-l', '20'];
    const expected = box.hg('long', ...args);
    expect(box.shoal('long', ...args)).toBe(expected);
    fs.writeFileSync(index, fs.readFileSync(index).fill(0x7f, ENTRY_SIZE, (COUNT - 1000) * ENTRY_SIZE));
    expect(box.shoal('long', ...args)).toBe(expected);
    const { status, stdout } = box.tryShoal('long', 'log', '-G');
    expect([status, stdout.startsWith('o  changeset:   4199:')]).toEqual([255, true]);
  });
});
