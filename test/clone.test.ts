import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { smallChangelogFiles } from './support/hg-version.ts';
import {
  cacheFiles,
  makeAwkwardRepo,
  manyFiles,
  noise,
  readTree,
  Sandbox,
  STOCK_SERVER,
  startHttpServer,
  startSshd,
} from './support/index.ts';
import { OFFLINE, ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
let url;
const trees = [];
const LOG = ['log', '-T', '{rev} {node} {branch} {tags} {bookmarks} {phase}\n'];

beforeAll(() => {
  url = makeAwkwardRepo(box);
  box.hg('mono', 'phase', '--public', 'all()');
  for (let rev = 0; rev <= 8; rev++) {
    box.hg('mono', 'update', String(rev));
    trees.push(readTree(box.path('mono')));
  }
});
afterAll(() => box[Symbol.dispose]());

const filelogs = (clone) => cacheFiles(box.path(clone, '.hg/store/data')).filter((file) => file.endsWith('.i'));

function expectShallowClone(name) {
  expect(readTree(box.path(name))).toEqual(trees[7]);
  // Over http, hg on an older Python cannot be asked for a name outside ASCII. Such files have filelogs instead.
  const unexpected = filelogs(name).filter((file) => name !== 'http' || !/~e[0-9a-f]/.test(file));
  expect(unexpected).toEqual(['~2ehgtags.i']);
  expect(
    cacheFiles(box.path(`${name}-cache`))
      .map((file) => file.replace(/[0-9a-f]{40}/, '*'))
      .sort(),
  ).toEqual(['packs/*.dataidx', 'packs/*.datapack', 'packs/*.histidx', 'packs/*.histpack', 'repos']);
  expect(box.hg(name, ...LOG, ...OFFLINE)).toBe(box.hg('mono', ...LOG));
  expect(box.hg(name, 'status', ...OFFLINE)).toBe('');
}

describe('a shallow clone', () => {
  test('streams over ssh, on one connection', () => {
    const before = box.connections();
    const output = box.shoal('.', 'clone', url, 'stream', ...ownCacheFlags(box, 'stream'));
    expect(output).toContain(`${2 + smallChangelogFiles().length} files to transfer`);
    expect(output.replace(/[\d.]+ (KB|MB|bytes|seconds|files(?= to))/g, '#')).toMatchInlineSnapshot(`
      "streaming all changes
      # to transfer, # of data
      transferred # in # (#/sec)
      searching for changes
      no changes found
      updating to branch default
      16 files updated, 0 files merged, 0 files removed, 0 files unresolved
      "
    `);
    expect(box.connections() - before).toBe(1);
    expectShallowClone('stream');
  });

  test('pulls over ssh, and prints what hg prints', () => {
    const hg = box.hg('.', 'clone', '--shallow', url, 'pull-hg', '--config', 'remotefilelog.excludepattern=.hgtags');
    expect(box.shoal('.', 'clone', '--shallow', '--pull', url, 'pull', ...ownCacheFlags(box, 'pull'))).toBe(hg);
    expectShallowClone('pull');
  });

  test('comes over http', async () => {
    await using server = await startHttpServer(box, 'mono');
    box.shoal('.', 'clone', server.url, 'http', ...ownCacheFlags(box, 'http'));
    expectShallowClone('http');
    box.shoal('http', 'update', '0');
    expect(readTree(box.path('http'))).toEqual(trees[0]);
  });

  test('comes through a real sshd, and remembers --ssh for later fetches', async () => {
    await using sshd = await startSshd(box.hgrc);
    box.shoal('.', 'clone', '--ssh', sshd.ssh, sshd.url + box.path('mono'), 'sshd', ...ownCacheFlags(box, 'sshd'));
    expectShallowClone('sshd');
    const before = box.connections();
    expect(box.shoal('sshd', 'cat', '-r', '0', 'to-link')).toBe('a file first\n');
    expect(box.connections()).toBe(before);
  });

  test('needs no setting, and stock hg needs none to use it', () => {
    const env = { HGRCPATH: '' };
    box.write('remote-hg', `#!/bin/sh\nHGRCPATH=${box.hgrc} exec hg "$@"\n`, 0o755);
    const args = ['clone', '-e', box.ssh, '--remotecmd', box.path('remote-hg'), url, 'bare'];
    expect(box.runShoal('.', args, { env }).stderr).toBe('');
    // The daemon that this started leaves a stamp in `shoal/` when it has run a gc.
    expect(cacheFiles(box.path('home/.cache/shoal')).filter((file) => !file.startsWith('shoal/'))).toHaveLength(5);
    const hg = box.run('hg', ['cat', '-r', 'v1', 'src/twin-b', ...OFFLINE], { cwd: 'bare', env });
    expect([hg.stdout, hg.stderr]).toEqual(['twins\n', '']);
  });

  test('of many files goes through worker threads and several connections, cold and warm', () => {
    const big = box.initServer('big');
    box.commit('big', 'many', manyFiles(700));
    box.shoal(
      '.',
      'clone',
      big,
      'cold',
      ...ownCacheFlags(box, 'big'),
      '--config',
      'shoal.connections=3',
      '--config',
      'remotefilelog.getfilesstep=20',
    );
    // The daemon of the test above has default settings, and may connect to its own server at any time.
    expect(box.connections('big')).toBe(box.server === 'hg' ? 3 : 1);
    const warm = box.runShoal('.', [
      'clone',
      big,
      'warm',
      ...ownCacheFlags(box, 'big'),
      '--config',
      'remotefilelog.debug=true',
    ]);
    expect([warm.status, warm.stderr]).toEqual([0, '']);
    for (const clone of ['cold', 'warm']) {
      expect(readTree(box.path(clone))).toEqual(readTree(box.path('big')));
      expect(box.hg(clone, 'status', ...OFFLINE)).toBe('');
    }
  });
});

describe('stock hg and shoal share a clone and its cache', () => {
  test("hg reads shoal's packs with the server gone", () => {
    box.shoal('.', 'clone', url, 'shared', ...ownCacheFlags(box, 'shared'));
    box.shoal('shared', 'prefetch', '-r', 'all()');
    for (const rev of [0, 4, 5, 8, 7]) {
      box.hg('shared', 'update', String(rev), ...OFFLINE);
      expect(readTree(box.path('shared'))).toEqual(trees[rev]);
    }
    for (const args of [
      ['annotate', '-f', '-n', 'src/newer.c'],
      ['log', '-f', '-C', '-T', '{rev}\n', 'src/newer.c'],
      ['diff', '--git', '-r', '0', '-r', '.'],
    ]) {
      box.hg('mono', 'update', '7');
      expect(box.hg('shared', ...args, ...OFFLINE)).toBe(box.hg('mono', ...args));
    }
  });

  test("shoal reads hg's loose blobs, and then its packs with their delta chains", () => {
    const settings = [...ownCacheFlags(box, 'theirs'), '--config', 'remotefilelog.excludepattern=.hgtags'];
    box.hg('.', 'clone', '--shallow', url, 'theirs', ...settings);
    box.hg('theirs', 'prefetch', '-r', 'all()', ...settings);
    for (const form of ['loose', 'packed']) {
      if (form === 'packed') box.hg('theirs', 'repack', ...settings);
      expect(cacheFiles(box.path('theirs-cache')).some((file) => file.startsWith('packs/'))).toBe(form === 'packed');
      for (const rev of [0, 1, 3, 4, 5, 6, 8, 7]) {
        box.shoal('theirs', 'update', String(rev), ...settings, ...OFFLINE);
        expect(readTree(box.path('theirs'))).toEqual(trees[rev]);
      }
      expect(box.hg('theirs', 'status', ...settings, ...OFFLINE)).toBe('');
    }
  });

  test('shoal sees the tags of a clone that hg made without excluding them', () => {
    box.hg('.', 'clone', '--shallow', '-U', url, 'untagged');
    box.shoal('untagged', 'update', 'v1', ...ownCacheFlags(box, 'untagged'));
    expect(readTree(box.path('untagged'))).toEqual(trees[1]);
  });

  test("shoal reads what hg committed, and hg pushes from shoal's clone", () => {
    box.shoal('.', 'clone', url, 'work');
    box.hg('work', 'copy', 'src/main.c', 'src/copy.c');
    box.commit('work', 'local work', { 'src/copy.c': 'mine\n' });
    const tree = readTree(box.path('work'));
    box.shoal('work', 'update', 'null', ...OFFLINE);
    expect(fs.readdirSync(box.path('work'))).toEqual(['.hg']);
    box.shoal('work', 'update', 'tip', ...OFFLINE);
    expect(readTree(box.path('work'))).toEqual(tree);
    box.hg('.', 'clone', '-U', 'mono', 'upstream');
    box.hg('work', 'push', 'ssh://server/upstream');
    expect(box.hg('upstream', 'verify')).toContain('checked 10 changesets');
  });
});

describe('the flags choose what hg chooses', () => {
  const STATE = ['log', '-T', '{rev} {node|short} {bookmarks} {activebookmark} {ifcontains(rev, revset("."), "@")}\n'];
  test.each([
    ['-U'],
    ['-u', 'v1'],
    ['-u', 'feature'],
    ['-u', 'stable'],
    ['-r', '3'],
    ['-r', '4', '-r', '3'],
    ['-b', 'stable'],
    ['#stable'],
  ])('clone %s %s', (...flags) => {
    const name = `flags${flags.join('').replace('#', '')}`;
    const args = flags[0].startsWith('#') ? [url + flags[0]] : [...flags, url];
    const hg = box.hg(
      '.',
      'clone',
      '--shallow',
      ...args,
      `${name}-hg`,
      '--config',
      'remotefilelog.excludepattern=.hgtags',
    );
    expect(box.shoal('.', 'clone', '--pull', ...args, name)).toBe(hg);
    expect(box.hg(name, ...STATE)).toBe(box.hg(`${name}-hg`, ...STATE));
    expect(readTree(box.path(name))).toEqual(readTree(box.path(`${name}-hg`)));
  });

  test('a server with a persistent node map, which Mercurial 7 makes by default, is cloned and pushed to', () => {
    const setting = '[format]\nuse-persistent-nodemap = true\n[storage]\nrevlog.persistent-nodemap.slow-path = allow\n';
    box.write('mapped.rc', setting);
    box.run('hg', ['init', 'mapped'], { env: { HGRCPATH: box.path('mapped.rc') } });
    box.write('mapped/.hg/hgrc', `${setting}[remotefilelog]\nserver = True\n`);
    // Only a changelog that is too long to be inline gets one.
    box.write('long-message', noise(200_000).toString('base64'));
    box.write('mapped/a', 'one');
    box.hg('mapped', 'commit', '-Al', '../long-message');
    expect(fs.readdirSync(box.path('mapped/.hg/store'))).toContain('00changelog.n');
    const cloned = box.shoal('.', 'clone', ...STOCK_SERVER, 'ssh://server/mapped', 'mapped-clone');
    expect(cloned).toContain('streaming all changes');
    box.write('mapped-clone/a', `${box.read('mapped-clone/a')} two`);
    box.shoal('mapped-clone', 'commit', '-m', 'two');
    box.shoal('mapped-clone', 'push', ...STOCK_SERVER);
    expect(box.hg('mapped', 'cat', '-rtip', 'a')).toBe('one two');
  });

  test('the folder is named after the URL, and the bookmark @ is followed', () => {
    const marked = box.initServer('srv/marked');
    box.commit('srv/marked', 'one', { a: '1' });
    box.hg('srv/marked', 'bookmark', '--inactive', '@');
    box.commit('srv/marked', 'two', { a: '2' });
    const output = box.shoal('.', 'clone', marked);
    expect(output).toMatch(/^destination directory: marked\n.*\nupdating to bookmark @\n/s);
    expect([box.read('marked/a'), box.read('marked/.hg/bookmarks.current')]).toEqual(['1', '@']);
  });

  test('an empty repository can be cloned, and pulled from later', () => {
    const empty = box.initServer('empty');
    expect(box.shoal('.', 'clone', empty, 'of-empty')).toContain('0 files updated');
    box.commit('empty', 'first', { a: 'a' });
    box.shoal('of-empty', 'pull', '-u');
    expect(box.hg('of-empty', 'status', '--all')).toBe('C a\n');
  });
});

describe('other servers and settings', () => {
  test.each(['--stream', '--pull'])('without remotefilelog, clone %s makes a full clone and says so', (method) => {
    box.hg('.', 'clone', '-U', 'mono', `plain${method}`);
    const { status, stderr } = box.runShoal('.', ['clone', method, `ssh://server/plain${method}`, `full${method}`]);
    expect([status, stderr]).toEqual([
      0,
      `warning: this clone is not shallow: ssh://server/plain${method} does not have remotefilelog enabled\n`,
    ]);
    expect(readTree(box.path(`full${method}`))).toEqual(trees[7]);
    expect(box.tryHg(`full${method}`, 'verify')).toMatchObject({ status: 0, stderr: '' });
    expect(box.runShoal(`full${method}`, ['prefetch']).stderr).toBe('abort: repo is not shallow\n');
  });

  test('a server with zlib and without generaldelta streams too', () => {
    const format = ['revlog-compression=zlib', 'usegeneraldelta=no', 'sparse-revlog=no'].flatMap((s) => [
      '--config',
      `format.${s}`,
    ]);
    const old = box.initServer('old', ...format);
    box.hg('old', 'pull', '../mono', '--config', 'extensions.remotefilelog=!');
    box.shoal('.', 'clone', '--stream', old, 'of-old');
    expect(readTree(box.path('of-old'))).toEqual(trees[7]);
    expect(box.read('of-old/.hg/store/requires')).not.toMatch(/zstd|generaldelta/);
  });

  test.each(['--stream', '--pull'])('includepattern and excludepattern limit what is shallow with %s', (method) => {
    const patterns = ['includepattern=src', 'excludepattern=src/twin-*', 'reponame=named'].flatMap((s) => [
      '--config',
      `remotefilelog.${s}`,
    ]);
    const name = `partly${method}`;
    box.shoal('.', 'clone', method, url, name, ...patterns, ...ownCacheFlags(box, name));
    expect(readTree(box.path(name))).toEqual(trees[7]);
    expect(filelogs(name)).toEqual(expect.arrayContaining(['data.bin.i', 'src/twin-a.i', '~2ehgtags.i']));
    expect(filelogs(name)).not.toContain('src/main.c.i');
    expect(cacheFiles(box.path(`${name}-cache/named/packs`))).toHaveLength(4);
    expect(box.hg(name, 'cat', '-r', 'v1', 'to-link', 'src/twin-a', ...OFFLINE)).toBe('twins\na file first\n');
  });

  test('cachegroup opens the cache to that group, whatever the umask', () => {
    const group = box.run('id', ['-gn']).stdout.trim();
    box.runShoal(
      '.',
      ['clone', url, 'grouped', ...ownCacheFlags(box, 'grouped'), '--config', `remotefilelog.cachegroup=${group}`],
      { before: 'umask 077' },
    );
    const modeOf = (file) => (fs.statSync(box.path('grouped-cache', file)).mode & 0o7777).toString(8);
    expect(['.', 'packs', ...cacheFiles(box.path('grouped-cache'))].map(modeOf)).toEqual([
      '2775',
      '2775',
      '444',
      '444',
      '444',
      '444',
      '664',
      '664',
    ]);
  });
});
