import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { makeAwkwardRepo, Sandbox, SHOAL } from './support/index.ts';
import { settingFlags } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
let url;
beforeAll(() => {
  url = makeAwkwardRepo(box);
  box.shoal('.', 'clone', url, 'clone');
  for (const repo of ['mono', 'clone']) {
    box.write(`${repo}/added`, 'added\n');
    box.hg(repo, 'add', 'added');
    box.hg(repo, 'remove', 'marked');
    box.hg(repo, 'tag', '--local', '--rev', '4', 'mine');
  }
});
afterAll(() => box[Symbol.dispose]());

describe('prints what hg prints in a full clone', () => {
  test.each([
    ['.', 'cat', 'src/main.c', 'data.bin', 'empty'],
    ['.', 'cat', '-r', '1', 'marked', 'marked-copy', 'src/new.c', 'link'],
    ['.', 'cat', '-r', 'v1', 'odd'],
    ['.', 'cat', '-r', 'feature^', 'glob:src/*.c', '-X', '**/main.c'],
    ['.', 'cat', '-r', 'mine', 're:.*\\.c$'],
    ['src', 'cat', '-r', 'stable', '../stable.txt', 'nosuch', 'main.c'],
    ['.', 'cat', 'nosuch'],
    ['.', 'cat', '-r', '99', 'empty'],
    ['.', 'cat', '-r', 'last(branch(stable) and not head())~1', 'src'],
    ['.', 'files'],
    ['.', 'files', '-v', 'src', 'empty', 'to-link'],
    ['src', 'files', '-0', '-r', '0'],
    ['src', 'files', '-r', '0', '--config', 'ui.relative-paths=no', '.'],
    ['.', 'files', '-v', '-r', '1', '-I', 'rootfilesin:.', '-X', 'marked'],
    ['.', 'files', '-r', 'tip', 'nosuch'],
    ['.', 'files', '-r', 'null'],
    ['.', 'config', 'ui.ssh'],
    ['.', 'config', 'ui', 'no.such', '--source'],
    ['.', '--config', 'a.b=c', 'config', 'a', '--config', 'a.d= e '],
    ['.', 'config', 'no.such'],
    ['.', '--cwd', 'src', '-q', 'fi', 'main.c'],
  ])('in %s: %s %s %s %s', (folder, ...args) => {
    const [shoal, hg] = [box.tryShoal(`clone/${folder}`, ...args), box.tryHg(`mono/${folder}`, ...args)];
    expect([shoal.status, shoal.stderr, shoal.bytes.toString('latin1')]).toEqual([
      hg.status,
      hg.stderr,
      hg.bytes.toString('latin1'),
    ]);
  });
});

test('a name that is not UTF-8 can be typed', () => {
  const { stdout } = box.run('sh', ['-c', `"$0" "$1" cat "$(printf 'caf\\351')"`, process.execPath, SHOAL], {
    cwd: 'clone',
  });
  expect(stdout).toBe('not UTF-8\n');
});

test('cat --output writes files', () => {
  box.shoal('clone', 'cat', '-r', '1', '-o', '../out/%R/%d/%s.%%', 'src/twin-a');
  expect(box.read('out/1/src/twin-a.%')).toBe('twins\n');
});

test('-R and --cwd work before and after the command', () => {
  fs.symlinkSync('clone', box.path('linked'));
  for (const args of [
    ['-R', 'clone', 'root'],
    ['root', '-Rlinked'],
    ['--cwd=clone/src', 'root'],
    ['root', '--cwd', 'mono', '--repo', '../clone'],
  ]) {
    expect(box.shoal('.', ...args)).toBe(`${box.path('clone')}\n`);
  }
});

test('version and help need no repository', () => {
  expect(box.shoal('.', '--version')).toMatch(/^shoal.*\(version \d+\.\d+\.\d+\)\n$/);
  expect(box.shoal('.', 'version')).toBe(box.shoal('.', '--version'));
  expect(box.shoal('.')).toMatch(/^ +clone +make a shallow clone/m);
  expect(box.shoal('.', 'help')).toMatch(/prefetch +fetch files into the cache/);
  expect(box.shoal('.', 'up', '-h')).toMatch(/-C, --clean +discard uncommitted changes/);
});

describe('prefetch', () => {
  let serial = 0;
  /** How many files each of the commands fetches, one after the other, into an empty cache. */
  function fetched(...commands) {
    const settings = [
      '--config',
      `remotefilelog.cachepath=${box.path(`cache${serial++}`)}`,
      '--config',
      'remotefilelog.debug=true',
    ];
    return commands.map((args) => {
      const before = box.connections();
      const { status, stderr } = box.tryShoal('clone', ...args, ...settings);
      const count = Number(/^(\d+) files fetched over 1 fetches/.exec(stderr)?.[1] ?? stderr);
      expect([status, box.connections() - before]).toEqual([0, Math.sign(count)]);
      return count;
    });
  }
  const filesIn = (rev) => box.hg('mono', 'files', '-r', rev, '-X', '.hgtags').split('\n').length - 1;

  test('fetches each file once, and connects only if one is missing', () => {
    expect(fetched(['prefetch'], ['prefetch'], ['cat', 'glob:**'])).toEqual([filesIn('7'), 0, 0]);
  });

  test('takes patterns, -I, -X and a base', () => {
    expect(fetched(['prefetch', '-r', '0', 'src', '-X', '**/twin-*'], ['prefetch', '-r', '0', '-I', 'src'])).toEqual([
      2, 2,
    ]);
    expect(fetched(['prefetch', '-r', '3::5', '-b', '3'])).toEqual([2]);
  });

  test('covers every revision of a set, with gaps and merges', () => {
    const reads = ['1', '4', '5', '8'].map((rev) => ['cat', '-r', rev, 'glob:**']);
    expect(fetched(['prefetch', '-r', '1+4', '-r', '5+8'], ...reads).slice(1)).toEqual([0, 0, 0, 0]);
  });

  test('with no revision, takes pullprefetch and bgprefetchrevs too', () => {
    // Without the last, bgprefetchrevs would leave out changesets that are older than two weeks.
    const settings = settingFlags({ pullprefetch: 0, bgprefetchrevs: 'stable', prefetchdays: 0 });
    expect(fetched(['prefetch', ...settings], ['prefetch', '-r', '0+8+7'])[1]).toBe(0);
  });
});
