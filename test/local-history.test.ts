import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { configure, copyServer, hgBatch, readTree, Sandbox, startHttpServer } from './support/index.ts';

const box = new Sandbox({ daemon: 'off', commands: 'shared' });
afterAll(() => box[Symbol.dispose]());

const TREES = '--config=experimental.treemanifest=true';
const PLAIN = '--config=shoal.localhistory=false';
const COUNT = 104;
const LOG = '{rev} {node} {p1rev} {p2rev} {phase} {branch} {bookmarks} {tags} {manifest} {file_adds}\n';

beforeAll(() => {
  box.write('counting-ssh', `#!/bin/sh\n'${box.ssh}' "$@" | tee -a "$SANDBOX/received"\n`, 0o755);
  fs.appendFileSync(box.hgrc, '[devel]\ndefault-date = 0 0\n[extensions]\nstrip =\n');
  for (const [name, ...flags] of [['flat'], ['trees', TREES]]) {
    box.initServer(name, ...flags);
    // Revisions 50 to 59 are on a branch that is never merged.
    box.hg(name, 'debugbuilddag', '--new-file', '+30:a+10:b<a+9/b:c@side+10<c@default+40');
    box.hg(name, 'update', 'default');
    box.commit(name, 'folders', { 'in/deep/a': 'a\n', 'out/b': 'b\n' });
    box.hg(name, 'tag', 'v1');
    box.commit(name, 'again', { 'in/deep/a': 'a2\n', 'out/b': 'b2\n' });
    box.hg(name, 'tag', 'v2');
    box.hg(name, 'bookmark', '--inactive', '-r', '70', 'mark');
    box.hg(name, 'phase', '--public', 'all()');
  }
});

/** A copy of a server, with a cache of its own. Its clones are `NAME/first` and so on. */
function site(name: string, template = 'flat', ...settings: string[]) {
  fs.mkdirSync(box.path(name));
  const url = copyServer(box, template, `${name}/server`, ...settings);
  const cache = `--config=remotefilelog.cachepath=${box.path(name, 'cache')}`;
  const clone = (to: string, ...args: string[]) => box.shoal(name, 'clone', cache, ...args, to);
  const snapshots = box.path(name, 'cache/shoal/history-1');
  let made = 0;
  return {
    url,
    cache,
    server: `${name}/server`,
    first: `${name}/first`,
    clone,
    snapshots: () => fs.readdirSync(snapshots).map((file) => `${snapshots}/${file}`),
    dropSnapshots: () => fs.rmSync(snapshots, { recursive: true }),
    /** Makes a clone, which must end as a plain one does, and returns what it took: `COUNT from SOURCE`. */
    cloneAgain(...args: string[]) {
      const [ours, plain] = [`next${++made}`, `plain${made}`];
      const said = clone(ours, '--verbose', ...args);
      clone(plain, PLAIN, ...args);
      expect(stateOf(`${name}/${ours}`)).toEqual(stateOf(`${name}/${plain}`));
      for (const folder of [ours, plain]) fs.rmSync(box.path(name, folder), { recursive: true });
      const [, count, source] = /^took (\d+) changesets from .*\/(history-1|\w+$)/m.exec(said) ?? [];
      return count ? `${count} from ${source === 'history-1' ? 'the cache' : source}` : 'nothing';
    },
  };
}

/** hg refuses to verify a shallow clone, and so is told that it is a narrow one with no file but `.hgtags`. */
function verifyWithHg(clone: string) {
  fs.rmSync(box.path('verified'), { recursive: true, force: true });
  box.copy(clone, 'verified');
  const requires = box.read('verified/.hg/store/requires');
  const patterns = fs.existsSync(box.path('verified/.hg/store/data/~2ehgtags.i')) ? 'path:.hgtags\n' : '';
  box.write('verified/.hg/store/requires', requires.replace('exp-remotefilelog-repo-req-1', 'narrowhg-experimental'));
  for (const file of ['store/narrowspec', 'narrowspec.dirstate'])
    box.write(
      `verified/.hg/${file}`,
      `[include]\npath:none\npath:in/deep/none\npath:out/none\npath:new/none\n${patterns}[exclude]\n`,
    );
  for (const file of ['hgrc', 'dirstate']) fs.rmSync(box.path('verified/.hg', file), { force: true });
  return box.tryHg(
    'verified',
    'verify',
    '--quiet',
    '--config=extensions.remotefilelog=!',
    '--config=extensions.narrow=',
  );
}

function stateOf(clone: string) {
  const [log, markers] = hgBatch(box, [
    ['-R', clone, 'log', '--hidden', '-T', LOG],
    ['-R', clone, 'debugobsolete'],
  ]);
  expect(log).toMatchObject({ status: 0, stderr: '' });
  expect(box.tryShoal(clone, 'verify', '--quiet')).toMatchObject({ status: 0, stderr: '' });
  const store = Object.keys(readTree(box.path(clone, '.hg/store'))).filter(
    (name) => !/^undo|\.d$|^phaseroots/.test(name),
  );
  const requires = ['requires', 'store/requires'].map((name) => box.read(`${clone}/.hg/${name}`));
  return { log, markers, store, requires, files: readTree(box.path(clone)) };
}

function damage(file: string, offset: number) {
  const bytes = fs.readFileSync(file);
  bytes[offset < 0 ? bytes.length + offset : offset] ^= 1;
  fs.writeFileSync(file, bytes);
}

const withoutFigures = (output: string) => output.replace(/^.* (to transfer|seconds).*$/gm, '$1');

describe('a second clone', () => {
  test('takes its history from the first, prints what that did, and owes it nothing afterwards', () => {
    const { url, clone, first, cloneAgain } = site('basic');
    const counted = (to: string) => {
      box.write('received', '');
      const said = clone(to, '--ssh', box.path('counting-ssh'), '-U', url);
      return { said: withoutFigures(said), bytes: fs.statSync(box.path('received')).size };
    };
    const [before, after] = [counted('first'), counted('second')];
    expect(after.said).toBe(before.said);
    expect(before.bytes).toBeGreaterThan(25_000);
    expect(after.bytes).toBeLessThan(2000);
    const state = stateOf('basic/second');
    expect(state).toEqual(stateOf(first));
    for (const name of ['00changelog.i', '00manifest.i']) damage(box.path(first, '.hg/store', name), -1);
    expect(stateOf('basic/second')).toEqual(state);
    expect(verifyWithHg('basic/second')).toMatchObject({ status: 0, stderr: '' });

    for (const name of ['first', 'second']) fs.rmSync(box.path('basic', name), { recursive: true });
    expect(cloneAgain(url)).toBe(`${COUNT} from the cache`);
    expect(clone('pulled', '-vU', '--pull', url)).not.toContain('took');
  });

  test.each(['flat', 'trees'])('over http, with %s, pulls the rest and reports the whole', async (template) => {
    const { server, clone, cloneAgain } = site(`http-${template}`, template);
    await using http = await startHttpServer(box, server);
    clone('first', '-U', http.url);
    box.commit(server, 'newer', { 'in/new': 'new\n' });
    expect(cloneAgain(http.url)).toBe(`${COUNT} from first`);
    expect(clone('second', '-r', 'tip', http.url)).toBe(clone('third', PLAIN, '-r', 'tip', http.url));
  });

  test('takes no draft, secret or bookmark, and nothing that the server lacks or hides', () => {
    const { url, server, first, clone, cloneAgain, dropSnapshots } = site('own');
    clone('first', url);
    box.commit(first, 'mine', { mine: 'mine\n' });
    box.hg(first, 'bookmark', 'own');
    box.commit(first, 'private', { mine: 'private\n' }, '--secret');
    expect(cloneAgain(url)).toBe(`${COUNT} from first`);
    box.hg(first, 'phase', '--public', 'tip');
    expect(cloneAgain(url)).toBe(`${COUNT} from first`);
    box.hg(server, 'strip', '--no-backup', String(COUNT - 1));
    expect(cloneAgain(url)).toBe(`${COUNT - 1} from first`);
    dropSnapshots();
    box.hg(server, 'phase', '--force', '--secret', '55');
    expect(cloneAgain(url)).toBe(`${COUNT - 6} from first`);
  });

  test.each(['flat', 'trees'])('with %s, takes what the first has pulled after its own commits', (template) => {
    const { url, server, first, clone, cloneAgain, dropSnapshots } = site(`tail-${template}`, template);
    clone('first', url);
    // The draft is the first to have the revisions that the server's next changeset has.
    for (const repo of [first, server]) box.commit(repo, `in ${repo}`, { 'in/deep/a': 'a3\n', 'new/c': 'c\n' });
    box.hg(first, 'tag', 'mine');
    box.hg(server, 'tag', 'v3');
    box.shoal(first, 'pull');
    expect(cloneAgain(url)).toBe(`${COUNT + 2} from first`);
    clone('second', url);
    expect(verifyWithHg(`tail-${template}/second`)).toMatchObject({ status: 0, stderr: '' });
    damage(box.path(first, '.hg/store/data/~2ehgtags.i'), -3);
    fs.rmSync(box.path(`tail-${template}/second`), { recursive: true });
    dropSnapshots();
    expect(cloneAgain('-U', url)).toBe(`${COUNT} from first`);
  });

  test('has the revision numbers of the server, past what that hides', () => {
    const { url, server, first, clone, cloneAgain, dropSnapshots } = site('order');
    clone('first', '-U', '-b', 'default', url);
    box.shoal(first, 'pull');
    dropSnapshots();
    expect(cloneAgain(url)).toBe('50 from first');

    fs.rmSync(box.path(first), { recursive: true });
    box.hg(server, 'phase', '--force', '--secret', '55');
    clone('first', '-U', PLAIN, url);
    expect(cloneAgain(url)).toBe(`${COUNT - 5} from first`);
  });

  test('of some heads takes only their ancestors, even if the heads are new', () => {
    const { url, server, clone, cloneAgain } = site('heads');
    clone('first', '-U', url);
    expect(cloneAgain('-b', 'side', url)).toBe('60 from first');
    box.commit(server, 'newer', { new: 'new\n' });
    expect(cloneAgain('-r', 'tip', url)).toBe(`${COUNT - 10} from first`);
  });

  test('gets the phases and markers of a server that does not publish', () => {
    const evolution = 'experimental.evolution=all';
    const { url, server, clone, cloneAgain } = site('drafts', 'flat', 'phases.publish=false', evolution);
    box.commit(server, 'draft', { new: 'new\n' });
    box.commit(server, 'amended', {}, '--amend');
    clone('first', '-U', url);
    box.hg(server, 'phase', '--force', '--draft', '100');
    expect(cloneAgain(`--config=${evolution}`, url)).toBe(`${COUNT} from first`);
  });

  test('takes from a clone that hg made, if that has the filelogs and the format', () => {
    const { url, cache, cloneAgain, dropSnapshots } = site('stock');
    box.hg('stock', 'clone', '--shallow', '-U', cache, url, 'untagged');
    box.write('stock/cache/repos', `${box.path('stock/untagged')}\n${box.path('stock/first')}\n`);
    expect(cloneAgain(url)).toBe('nothing');
    dropSnapshots();
    box.hg('stock', 'clone', '--shallow', '-U', cache, '--config=remotefilelog.excludepattern=.hgtags', url, 'first');
    expect(cloneAgain(url)).toBe(`${COUNT} from first`);
    expect(cloneAgain('--config=format.revlog-compression=zlib', url)).toBe('nothing');
  });

  test('that is narrow takes only its trees, and gives only to a clone that needs no others', () => {
    const { url, first, clone, cloneAgain, dropSnapshots, snapshots } = site('narrow', 'trees', 'extensions.narrow=');
    const narrow = (path: string) => ['--narrow', `--include=${path}`, url];
    clone('first', ...narrow('in'));
    expect(cloneAgain(...narrow('in/deep'))).toBe(`${COUNT} from first`);
    expect(cloneAgain(...narrow('out'))).toBe('nothing');
    expect(cloneAgain(url)).toBe('nothing');
    expect(cloneAgain(...narrow('out'))).toBe(`${COUNT} from the cache`);
    fs.rmSync(box.path(first), { recursive: true });
    dropSnapshots();
    clone('first', '-U', url);
    expect(cloneAgain(...narrow('out'))).toBe(`${COUNT} from first`);
    expect(snapshots()).toHaveLength(1);
  });

  test('is not held up by a source that is locked in mid-transaction, and runs none of its hooks', () => {
    const { url, first, clone, cloneAgain } = site('busy');
    clone('first', url);
    box.write(`${first}/nf1`, 'changed\n');
    box.killHg(first, 'pretxncommit', 'commit', '-m', 'unfinished');
    for (const lock of ['store/lock', 'wlock']) {
      fs.rmSync(box.path(first, '.hg', lock));
      fs.symlinkSync('elsewhere:1', box.path(first, '.hg', lock));
    }
    fs.appendFileSync(box.path(first, '.hg/store/00manifest.i'), 'half an entry');
    configure(box, first, 'hooks.update=false', 'hooks.preupdate=false', 'hooks.preoutgoing=false');
    const before = readTree(box.path(first, '.hg'));
    expect(cloneAgain(url)).toBe(`${COUNT} from first`);
    expect(readTree(box.path(first, '.hg'))).toEqual(before);
  });

  test('lets the hooks of a pull see every changeset', () => {
    const { url, clone } = site('hooks', 'flat', 'server.uncompressed=false');
    clone('first', '-U', url);
    const hook = '--config=hooks.changegroup=echo from $HG_NODE';
    expect(clone('second', '-U', hook, url)).toContain(`from ${box.hg('flat', 'log', '-r0', '-T{node}')}`);
  });
});

describe('a damaged source', () => {
  test.each([
    ['00manifest.i', -5],
    ['00changelog.i', 15],
    ['meta/out/00manifest.i', -3],
    ['meta/in/deep/00manifest.i', 23],
    ['data/~2ehgtags.i', -3],
  ])('is passed over: %s at %d', (name, offset) => {
    const { url, first, clone, cloneAgain, dropSnapshots } = site(`damaged-${name.replace(/\W/g, '')}`, 'trees');
    clone('first', '-U', url);
    damage(box.path(first, '.hg/store', name), offset);
    if (name === '00manifest.i') expect(cloneAgain('-U', url)).toBe(`${COUNT} from the cache`);
    dropSnapshots();
    expect(cloneAgain('-U', url)).toBe('nothing');
  });

  test('in the cache is replaced, and a pipe in place of a file is not waited for', () => {
    const { url, first, clone, cloneAgain, snapshots } = site('rotten');
    clone('first', '-U', url);
    fs.rmSync(box.path(first, '.hg/store/00manifest.i'));
    box.run('mkfifo', [`${first}/.hg/store/00manifest.i`]);
    damage(snapshots()[0], 9000);
    expect(cloneAgain('-U', url)).toBe('nothing');
    expect(cloneAgain('-U', url)).toBe(`${COUNT} from the cache`);
  });

  test.runIf(process.getuid() === 0)("that is another user's is used only if that user is trusted", () => {
    const { url, clone, cloneAgain } = site('foreign');
    clone('first', '-U', PLAIN, url);
    box.run('chown', ['-R', '12345:12345', 'foreign/first']);
    expect(cloneAgain('-U', '--config=trusted.users=12345', url)).toBe(`${COUNT} from first`);
    box.run('chown', ['-R', '12345:12345', 'foreign/cache/shoal']);
    expect(cloneAgain('-U', url)).toBe('nothing');
  });
});

test('the cache counts its snapshots, and gc removes them when they are old or it is full', () => {
  const { url, cache, clone, snapshots } = site('gc');
  clone('small', '-U', '--config=remotefilelog.cachelimit=50KB', url);
  expect(snapshots()).toEqual([]);
  clone('first', '-U', url);
  const [file] = snapshots();
  const { size } = fs.statSync(file);
  expect(JSON.parse(box.shoal('gc', 'cache', cache, '-Tjson'))).toMatchObject([{ size }]);
  expect(box.shoal('gc', 'cache', cache)).toMatch(/^history snapshots +1 /m);
  box.shoal('gc', 'gc', cache);
  expect(snapshots()).toEqual([file]);
  box.shoal('gc', 'gc', cache, '--config=remotefilelog.cachelimit=1KB');
  expect(snapshots()).toEqual([]);
  clone('second', '-U', url);
  fs.utimesSync(file, 0, 0);
  expect(box.shoal('gc', 'gc', cache)).toContain('removed 1 of 1 files');
  expect(snapshots()).toEqual([]);
  for (const name of 'abcde') clone(name, '-U', `--config=remotefilelog.excludepattern=${name}`, url);
  expect(snapshots()).toHaveLength(4);
});
