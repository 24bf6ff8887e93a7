import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { smallChangelogFiles } from './support/hg-version.ts';
import { readTree, Sandbox, startHttpServer } from './support/index.ts';
import { STOCK_SERVER } from './support/sandbox.ts';
import { configure, copyServer } from './support/settings.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
const NULL = '0'.repeat(40);

beforeAll(() => {
  fs.appendFileSync(box.hgrc, '[extensions]\nnarrow =\n[experimental]\nchangegroup3 = true\n');
  for (const name of ['flat', 'trees']) {
    box.initServer(name, '--config', `experimental.treemanifest=${name === 'trees'}`);
    const paths = ['top', 'app/main', 'app/ui/view', 'app/ui/deep/icon', 'app/gen/code', 'apps/other', 'lib/a/b/util'];
    box.commit(name, 'first', Object.fromEntries(paths.map((path) => [path, `${path}\n`])));
    box.commit(name, 'outside', { 'lib/a/b/util': 'second\n', 'doc/index': 'index\n' });
    box.hg(name, 'update', '0');
    box.hg(name, 'copy', 'lib/a/b/util', 'app/util');
    box.commit(name, 'inside', { 'app/main': 'second\n', 'app/ui/view': 'second\n' });
    box.hg(name, 'merge');
    box.commit(name, 'merge', { 'app/gen/code': 'second\n' });
  }
});

/** The revlogs of files and folders in a store. */
function revlogsOf(clone: string) {
  const listed = fs.existsSync(box.path(clone, '.hg/store/fncache')) ? box.read(`${clone}/.hg/store/fncache`) : '';
  return listed.split('\n').filter(Boolean).sort();
}

function expectVerifies(clone: string) {
  expect(box.tryHg(clone, 'verify', '--quiet')).toMatchObject({ status: 0, stdout: '', stderr: '' });
}

function stateOf(clone: string) {
  return {
    revlogs: revlogsOf(clone),
    hasManifests: fs.existsSync(box.path(clone, '.hg/store/00manifest.i')),
    files: readTree(box.path(clone)),
  };
}

/** Sends one command to `shoal serve --stdio`. Only `narrow_widen` has its arguments outside a group. */
function ask(repo: string, command: string, args: Record<string, string>) {
  const group = command !== 'narrow_widen' ? `* ${Object.keys(args).length}\n` : '';
  const lines = Object.entries(args).map(([name, value]) => `${name} ${value.length}\n${value}`);
  const { stdout, stderr } = box.runShoal('.', ['-R', repo, 'serve', '--stdio'], {
    input: `${command}\n${group}${lines.join('')}`,
  });
  return stdout + stderr;
}

describe('hg gets what its own server sends', () => {
  test.each([
    ['flat', '--include app --exclude app/gen', '--addinclude lib --removeexclude app/gen'],
    ['flat', '', '--addinclude app/ui'],
    ['trees', '--include app --exclude app/gen', '--addinclude lib/a/b --removeexclude app/gen'],
    ['trees', '--include rootfilesin:app --include app/ui/deep/icon', '--addinclude app --addinclude top'],
    ['trees', '--include app --exclude app/ui --exclude rootfilesin:app/gen', '--removeexclude app/ui'],
    ['trees', '', '--addinclude rootfilesin:'],
  ])('%s: clone %s, pull, and tracked %s', (repo, spec, change) => {
    const [stock, own] = [STOCK_SERVER, []].map((server) => {
      const clone = fs.mkdtempSync(box.path('clone-')).slice(box.dir.length + 1);
      const flags = spec.split(' ').filter(Boolean);
      // The checkout comes last, because hg 7.1 may fail to add files to one after widening trees, from any server.
      box.hg('.', 'clone', ...server, '--narrow', ...flags, '-Ur0', `ssh://server/${repo}`, clone);
      const cloned = stateOf(clone);
      box.hg(clone, 'pull', ...server);
      const pulled = stateOf(clone);
      box.hg(clone, 'tracked', ...server, ...change.split(' '));
      box.hg(clone, 'update');
      return { clone, states: [cloned, pulled, stateOf(clone)] };
    });
    expect(own.states).toEqual(stock.states);
    expect(own.states[2].revlogs.length).toBeGreaterThan(own.states[1].revlogs.length);
    expectVerifies(own.clone);
  });
});

test('over http, hg clones by stream, widens and pushes', async () => {
  copyServer(box, 'trees', 'web', 'web.allow-push=*');
  await using server = await startHttpServer(box, 'web');
  box.hg(
    '.',
    'clone',
    '--narrow',
    '--stream',
    '--include',
    'app/ui',
    '--exclude',
    'app/ui/deep',
    server.url,
    'streamed',
  );
  expect(revlogsOf('streamed')).toEqual(['data/app/ui/view.i', 'meta/app/00manifest.i', 'meta/app/ui/00manifest.i']);
  box.hg('streamed', 'tracked', '--addinclude', 'doc');
  expect(box.read('streamed/doc/index')).toBe('index\n');
  expectVerifies('streamed');
  box.commit('streamed', 'pushed', { 'app/ui/view': 'third\n' });
  box.hg('streamed', 'push');
  expect(box.hg('web', 'status', '--change', 'tip')).toBe('M app/ui/view\n');
  expectVerifies('web');
});

test('a narrow and shallow clone gets its own trees and no filelog', () => {
  box.hg('.', 'clone', '--narrow', '--shallow', '--include', 'lib', 'ssh://server/trees', 'shallow');
  expect(revlogsOf('shallow')).toEqual(['lib', 'lib/a/b', 'lib/a'].map((name) => `meta/${name}/00manifest.i`).sort());
  expect(box.read('shallow/lib/a/b/util')).toBe('second\n');
});

test.each(['ssh', 'http'])(
  'over %s, shoal streams only the revlogs within its narrow clone, and widens',
  async (transport) => {
    await using server = transport === 'http' ? await startHttpServer(box, 'trees') : undefined;
    const expected = {
      '--no-shallow': ['data/doc/index.i', 'meta/doc/00manifest.i'],
      '--stream': ['meta/doc/00manifest.i'],
    };
    for (const [flag, revlogs] of Object.entries(expected)) {
      const clone = transport + flag;
      const output = box.shoal(
        '.',
        'clone',
        flag,
        '--narrow',
        '--include',
        'doc',
        server?.url ?? 'ssh://server/trees',
        clone,
      );
      expect(output).toContain(`${revlogs.length + smallChangelogFiles().length + 1} files to transfer`);
      expect(revlogsOf(clone)).toEqual(revlogs);
      expect(box.hg(clone, 'cat', 'doc/index')).toBe('index\n');
      box.shoal(clone, 'tracked', '--addinclude', 'apps');
      expect(revlogsOf(clone).length).toBe(2 * revlogs.length);
      expect(box.read(`${clone}/apps/other`)).toBe('apps/other\n');
    }
  },
);

test('a narrow pull by shoal brings the filelogs of the files within it that are not shallow', () => {
  const flags = ['--pull', '--narrow', '--include', 'app', '--config', 'remotefilelog.excludepattern=app/main top'];
  box.shoal('.', 'clone', ...flags, 'ssh://server/flat', 'mixed');
  expect(revlogsOf('mixed')).toEqual(['data/app/main.i']);
});

test('shoal_widen sends the added trees, and only the added files that are not shallow', () => {
  const reply = ask('trees', 'shoal_widen', {
    ...{ oldincludes: 'path:app/ui', newincludes: 'path:app,path:lib', newexcludes: 'path:lib/a/b' },
    ...{ commonheads: box.hg('trees', 'log', '-rtip', '-T{node}'), cgversion: '03' },
    ...{ shallow: '1', excludepattern: 'app/main\0app/ui/view\0top' },
  });
  // Each revlog's name follows its length, of four bytes.
  const names = [...reply.matchAll(/\0\0\0[^\0]((?:app|lib|doc|top)[a-z/]*)\0\0\0/g)].map(([, name]) => name);
  expect(names).toEqual(['app/gen/', 'lib/', 'lib/a/', 'app/main']);
});

test('LFS files come with a narrow clone and with widening', async () => {
  const lfs = ['extensions.lfs=', 'lfs.track=size(">10")'];
  copyServer(box, 'trees', 'large', ...lfs);
  box.commit('large', 'large', { 'app/blob': 'a large file\n', 'lib/blob': 'another large file\n' });
  await using server = await startHttpServer(box, 'large');
  const flags = ['--config', lfs[0], '--config', `lfs.usercache=${box.path('lfs-cache')}`];
  box.hg('.', 'clone', ...flags, '--narrow', '--include', 'app', server.url, 'with-lfs');
  box.hg('with-lfs', 'tracked', ...flags, '--addinclude', 'lib');
  expect(['app', 'lib'].map((name) => box.read(`with-lfs/${name}/blob`))).toEqual([
    'a large file\n',
    'another large file\n',
  ]);
});

describe('refusals', () => {
  const tryClone = (url: string, ...flags: string[]) => {
    const { status, stdout, stderr } = box.tryHg('.', 'clone', ...flags, url, 'refused');
    expect([status === 0, fs.existsSync(box.path('refused'))]).toEqual([false, false]);
    return stdout + stderr;
  };
  const NARROW = ['--narrow', '--include', 'app'];

  test('a depth', () => {
    expect(tryClone('ssh://server/flat', ...NARROW, '--depth', '1')).toContain(
      'does not make ellipsis clones (--depth)',
    );
  });

  test.each([
    ['experimental.narrowservebrokenellipses=true', NARROW, 'experimental.narrowservebrokenellipses'],
    ['narrow.serveellipses=true', NARROW, 'experimental.narrowservebrokenellipses'],
    ['experimental.server.stream-narrow-clones=false', [...NARROW, '--stream'], 'not support narrow stream clones'],
    ['extensions.narrow=!', NARROW, 'server does not support narrow clones'],
    ['narrowacl.default.includes=app', [], 'cannot serve a repository with [narrowacl]'],
  ])('a server with %s', (setting, flags, message) => {
    expect(tryClone(copyServer(box, 'flat', setting.replace(/\W/g, ''), setting), ...flags)).toContain(message);
  });

  test('[narrowacl] in an hgrc that is not trusted', () => {
    copyServer(box, 'flat', 'untrusted', 'narrowacl.default.includes=app');
    box.write('stranger.cjs', 'const uid = process.getuid(); process.getuid = () => uid + 1;');
    const env = { NODE_OPTIONS: `--require ${box.path('stranger.cjs')}` };
    const { stdout, stderr } = box.runShoal('.', ['-R', 'untrusted', 'serve', '--stdio'], { env, input: 'heads\n' });
    expect(stdout).toBe('');
    expect(stderr).toMatch(/not trusting file.*cannot serve a repository with \[narrowacl\]/s);
  });

  const widen = { oldincludes: '', oldexcludes: '', newincludes: 'path:app', newexcludes: '' };
  const rest = { commonheads: NULL, cgversion: '03', known: '', ellipses: '0' };

  test.each([
    ['getbundle', { bundlecaps: 'HG20', narrow: '1', includepats: 'path:app,re:(a*)*b' }, 're:(a*)*b'],
    ['getbundle', { bundlecaps: 'HG20', narrow: '1', excludepats: 'listfile:hgrc' }, 'listfile:hgrc'],
    ['narrow_widen', { ...widen, ...rest, oldexcludes: 'glob:*' }, 'glob:*'],
    ['narrow_widen', { ...widen, ...rest, ellipses: '1' }, 'ellipsis'],
    ['narrow_widen', { ...widen, ...rest, commonheads: 'f'.repeat(40) }, 'ffffffffffff'],
    ['narrow_widen', { ...widen, ...rest, cgversion: '02' }, 'no common changegroup version'],
  ])('%s with %j', (command, args, cause) => {
    const reply = ask('trees', command, args);
    expect(reply).toMatch(/error:abort/i);
    expect(reply).toContain(cause);
  });
});

describe('a repository that is itself narrow', () => {
  const url = 'ssh://server/partial';
  beforeAll(() => {
    box.hg('.', 'clone', '--narrow', '--include', 'app', '--exclude', 'app/gen', 'ssh://server/trees', 'partial');
    configure(box, 'partial', 'server.preferuncompressed=true');
  });

  test('serves what it has, and takes pushes of it', () => {
    box.hg('.', 'clone', '--narrow', '--include', 'app/ui', url, 'part');
    box.hg('part', 'tracked', '--addinclude', 'app', '--addexclude', 'app/gen');
    expect(box.hg('part', 'files')).toBe(box.hg('partial', 'files'));
    box.commit('part', 'pushed', { 'app/main': 'third\n' });
    box.hg('part', 'push');
    expect(box.hg('partial', 'cat', '-rtip', 'app/main')).toBe('third\n');
    for (const clone of ['part', 'partial']) expectVerifies(clone);
    const { stdout, stderr } = box.tryHg('part', 'tracked', '--removeexclude', 'app/gen');
    expect(stdout + stderr).toContain("is a narrow clone, and does not have all of 'app/gen'");
  });

  test('refuses a whole clone, and a push of what it does not track', () => {
    const cloned = box.tryHg('.', 'clone', url, 'whole');
    expect(cloned.stdout + cloned.stderr).toContain('is a narrow clone, and does not have every file');
    box.copy('trees', 'wider');
    box.commit('wider', 'outside', { 'app/gen/code': 'third\n' });
    const before = box.hg('partial', 'heads');
    const pushed = box.tryHg('wider', 'push', '--force', url);
    expect(pushed.stdout + pushed.stderr).toContain("is a narrow clone, and does not track 'app/gen");
    expect(box.hg('partial', 'heads')).toBe(before);
  });
});
