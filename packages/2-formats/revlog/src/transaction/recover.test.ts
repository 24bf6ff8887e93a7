import fs from 'node:fs';
import { hgBatch, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { crashesOf, crashesOfHg, repoHasJournal } from '../../test/crashes.ts';
import { commitToStore, failure, noise, openStore, plainSandbox, snapshot } from '../../test/history.ts';
import { Vfs } from '../files/vfs.ts';
import { forgetSize, readSizes, recordSizes, startJournal } from './journal.ts';

const box = plainSandbox();
afterAll(() => box[Symbol.dispose]());

/** Its store name is hashed, and so are those of its backup and of its index while that is being split. */
const LONG = `${'Folder/'.repeat(16)}long`;

beforeAll(() => {
  box.hg('.', 'init', 'base', '--config=format.use-persistent-nodemap=false');
  // shoal starts a changelog inline, which hg 7.1 splits as soon as it adds to it.
  using store = openStore(box, 'base');
  const transaction = store.transaction();
  commitToStore(store, transaction, { small: 'one', grows: noise(0, 100_000), [LONG]: noise(1, 100_000) });
  transaction.commit();
  box.hg('base', 'update');
  box.hg('base', 'bookmark', 'mark');
});

const SEEN = ['log', '-T', '{node} {phase} {bookmarks} {manifest}\n'];

/** What hg makes of each repository: its history, and whatever `verify` complains of. */
function seenByHg(repos) {
  const commands = repos.flatMap((repo) => [
    ['-R', repo, ...SEEN],
    ['-R', repo, 'verify', '-q'],
  ]);
  const said = hgBatch(box, commands).map(({ stdout, stderr }) => stdout + stderr);
  return repos.map((_, index) => said[2 * index] + said[2 * index + 1]);
}

/** hg creates a file just before it journals it, and an empty index is no revlog. */
const revlogs = (repo) =>
  Object.keys(snapshot(box.path(repo, '.hg/store'))).filter(
    (name) => /\.[is]$/.test(name) && fs.statSync(box.path(repo, '.hg/store', name)).size > 0,
  );

function recoverByShoal(repo) {
  using store = openStore(box, repo);
  expect(store.recover(), repo).toBe(true);
}

/** Each crash is recovered twice, by shoal and, in a copy, by hg. */
function recoverByBoth(crashes) {
  const copies = crashes.map((repo) => `hg-${repo}`);
  for (const repo of crashes) fs.cpSync(box.path(repo), box.path(`hg-${repo}`), { recursive: true });
  for (const repo of crashes) recoverByShoal(repo);
  const commands = copies.map((repo) => ['-R', repo, 'recover', '--no-verify']);
  for (const [index, result] of hgBatch(box, commands).entries())
    expect(result, copies[index]).toMatchObject({ status: 0, stdout: 'rolling back interrupted transaction\n' });
  return [...crashes, ...copies];
}

function expectAllLike(repos, model) {
  const [wanted, ...seen] = seenByHg([model, ...repos]);
  expect(wanted).toMatch(/^(\w{40} .*\n)+$/);
  for (const [index, repo] of repos.entries()) expect(seen[index], repo).toBe(wanted);
}

test("hg's commit that splits revlogs is undone from any point", () => {
  box.copy('base', 'commit');
  for (const file of ['grows', LONG, 'Added']) box.write(`commit/${file}`, noise(file, 50_000));
  const message = noise('message', 150_000).toString('base64');
  box.write('message', message);
  const crashes = crashesOfHg(box, 'commit', 'commit', '-A', '-l', '../message');
  expect(crashes.length).toBeGreaterThan(20);
  for (const repo of crashes) recoverByShoal(repo);
  expectAllLike(crashes, 'base');
  for (const repo of crashes) expect(revlogs(repo).sort(), repo).toEqual(revlogs('base').sort());
  const dirstate = fs.readFileSync(box.path('base/.hg/dirstate')).subarray(0, 40);
  // hg 6.3 does not put the dirstate under the journal.
  for (const repo of crashes.filter((repo) => !fs.existsSync(box.path(repo, '.hg/journal.dirstate'))))
    expect(fs.readFileSync(box.path(repo, '.hg/dirstate')).subarray(0, 40), repo).toEqual(dirstate);
});

test("hg's transaction that goes on adding after a split is undone, even by a recovery that is itself cut off", () => {
  box.copy('base', 'source');
  for (const step of [1, 2]) box.commit('source', `step ${step}`, { grows: noise(`step ${step}`, 50_000) });
  box.copy('base', 'pull');
  const crashes = crashesOfHg(box, 'pull', 'pull', '../source');
  const hasSplit = crashes.filter((repo) => fs.existsSync(box.path(repo, '.hg/store/data/grows.d')));
  const again = [hasSplit[2], hasSplit.at(-1)].flatMap((repo) => {
    box.copy(repo, `${repo}-again`);
    return crashesOf(box, `${repo}-again`, () => recoverByShoal(`${repo}-again`));
  });
  const open = [...crashes, ...again.filter((repo) => repoHasJournal(box, repo))];
  for (const repo of open) recoverByShoal(repo);
  expectAllLike(open, 'base');
});

test('a truncation followed by a split is recovered to just the truncation, by either tool', () => {
  box.copy('base', 'cut');
  box.commit('cut', 'second', { grows: noise(2, 1000), small: 'two' });
  box.hg('cut', 'bookmark', '-fr0', 'mark');
  box.hg('cut', 'update', '-r0');
  using store = openStore(box, 'cut');
  const logs = [store.changelog, store.manifests, store.filelog('grows'), store.filelog('small')];
  const sizes = logs.flatMap((log) => log.sizesBefore(1));
  const crashes = crashesOf(box, 'cut', () => {
    const transaction = store.transaction();
    transaction.truncate(sizes);
    store.refresh();
    commitToStore(store, transaction, { grows: noise(3, 50_000) });
    transaction.commit();
  });
  const begun = crashes.filter((repo) => repoHasJournal(box, repo) && box.read(`${repo}/.hg/store/journal`) !== '');
  expect(begun.length).toBeGreaterThan(15);
  const recovered = recoverByBoth(begun);
  expectAllLike(recovered, 'base');
  // The sizes in the undo files of `hg rollback` refer to history that is gone.
  for (const repo of recovered) expect(fs.existsSync(box.path(repo, '.hg/store/undo')), repo).toBe(false);
});

/** Release 0.1.0 backed up the index, then journalled a size of 0 for it, and then replaced it. */
test.each(['backed up', 'journalled again', 'replaced'])('a split by shoal 0.1.0 is undone once %s', (stage) => {
  const repo = `old-${stage}`;
  box.copy('base', repo);
  const index = `${repo}/.hg/store/data/grows.i`;
  const before = fs.readFileSync(box.path(index));
  const again = stage === 'backed up' ? '' : 'data/grows.i\x000\n';
  box.write(`${repo}/.hg/store/journal`, `data/grows.i\0${before.length}\ndata/grows.d\x000\n${again}`);
  box.write(`${repo}/.hg/store/journal.backupfiles`, '2\n\0data/grows.i\0journal.backup.0\x000\n');
  box.write(`${repo}/.hg/store/journal.backup.0`, before);
  box.write(`${repo}/.hg/store/data/grows.d`, noise(4, 150_000));
  box.write(index, stage === 'replaced' ? noise(5, 128) : Buffer.concat([before, noise(6, 50_000)]));
  recoverByShoal(repo);
  expect(snapshot(box.path(repo, '.hg/store'))).toEqual(snapshot(box.path('base/.hg/store')));
});

test('a backup that is shorter than the journal says is refused by name', () => {
  box.copy('base', 'short');
  box.write('short/.hg/store/journal', 'data/small.i\x0068\n');
  box.write('short/.hg/store/journal.backupfiles', '2\n\0data/small.i\0data/journal.backup.small.i.bck\x000\n');
  box.write('short/.hg/store/data/journal.backup.small.i.bck', 'few');
  using store = openStore(box, 'short');
  expect(() => store.recover()).toThrow(failure('corrupt', 'small.i.bck to 68 bytes, but it was already 3 bytes'));
});

test('taking a name out of the journal keeps every other line, in order', () => {
  fs.mkdirSync(box.path('journal'));
  const folder = new Vfs(box.path('journal'));
  const name = fc.constantFrom('00manifest.i', 'data/a.i', 'data/a.i.i', 'data/\xe9 .d');
  const property = fc.property(fc.array(fc.tuple(name, fc.nat())), name, (sizes, gone) => {
    startJournal(folder);
    recordSizes(folder, sizes);
    forgetSize(folder, gone);
    recordSizes(folder, [['later', 1]]);
    expect(readSizes(folder)).toEqual([...sizes.filter(([listed]) => listed !== gone), ['later', 1]]);
  });
  fc.assert(property, seeded(30));
  folder.close();
});
