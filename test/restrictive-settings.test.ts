/** Settings that make hg refuse, ask, warn or hide. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  expectSameAsHg,
  makeCertificate,
  makeClonePair,
  Sandbox,
  SHOAL,
  startHttpServer,
  words,
} from './support/index.ts';
import { SPAWNED_SHOAL_SERVER } from './support/sandbox.ts';
import { configure, copyServer, ownCacheFlags } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
beforeAll(() => makeClonePair(box, 'pair'));

const SERVER_COMMIT = 'cd ../server; echo theirs >> b; hg ci -m theirs';

/** A copy of the clone and its server. */
function newPair(name: string, ...settings: string[]) {
  box.copy('pair', name);
  box.write(`${name}/work/.hg/hgrc`, box.read(`${name}/work/.hg/hgrc`).replace('pair/', `${name}/`));
  configure(box, `${name}/work`, ...settings);
  return [`${name}/work`, `${name}/server`];
}

const answer = (cwd: string, input: string, ...args: string[]) =>
  box.run(process.execPath, [SHOAL, ...args, '--config', 'ui.interactive=yes'], { cwd, input });

test('auto-publish and --publish', () => {
  const policy = (name) => `--config experimental.auto-publish=${name}`;
  expectSameAsHg(box, 'pair/work', [
    ...['one', 'two', 'three', 'four'].map((name) => `tag ${name}`),
    `push -q ${policy('abort')}`,
    `push -r 1 ${policy('warn')}`,
    `push -r 2 ${policy('confirm')}`,
    `push -r 3 --publish ${policy('abort')}`,
    '$ printf "[phases]\\npublish = False\\n" >> ../server/.hg/hgrc',
    `push ${policy('abort')}`,
    'push --publish',
  ]);
});

test('a push or a pull that is declined changes nothing', () => {
  const [work, server] = newPair('declined', 'pull.confirm=yes', 'experimental.auto-publish=confirm');
  box.shoal(work, 'tag', 'mine');
  expect(answer(work, 'n\n', 'push')).toMatchObject({ status: 255, stderr: 'abort: user quit\n' });
  box.commit(server, 'theirs', { b: 'theirs' });
  expect(answer(work, 'n\n', 'pull')).toMatchObject({
    status: 255,
    stderr: 'transaction abort!\nrollback completed\nabort: user aborted\n',
  });
  expect([work, server].map((repo) => box.hg(repo, 'log', '-T', '{phase} '))).toEqual([
    'draft public ',
    'draft draft ',
  ]);
});

test('pull.confirm, and the modes of bookmarks', () => {
  expectSameAsHg(box, 'pair/work', [
    `$ ${SERVER_COMMIT}; hg bookmark -i theirs`,
    'bookmark -i mine',
    'pull --config pull.confirm=yes --config paths.default:bookmarks.mode=ignore',
    'bookmarks',
    'pull --confirm --config paths.*:bookmarks.mode=mirror',
  ]);
});

test('an update after a pull or an unbundle says whether it left conflicts', () => {
  expectSameAsHg(box, 'pair/work', [
    `$ ${SERVER_COMMIT}; hg bundle -q --base 0 ../one.hg; cd ../work; echo mine >> b`,
    'unbundle -q -u ../one.hg --config ui.merge=:fail',
    'pull -u',
    'status -v -m',
  ]);
});

test('a second head is refused in a commit and in a pull', () => {
  const single = '--config experimental.single-head-per-branch=yes';
  expectSameAsHg(box, 'pair/work', [
    'tag one',
    'update -q 0',
    '$ echo mine >> c',
    `commit -m two ${single}`,
    `commit -m two --close-branch ${single} ${single.replace('=', ':account-closed-heads=')}`,
    `shelve -q ${single}`,
    `unshelve -q ${single}`,
    `$ ${SERVER_COMMIT}`,
    `pull -q ${single}`,
    `pull -q ${single} ${single.replace('=', ':public-changes-only=')}`,
  ]);
});

test('tweakdefaults, a large file, and the variables of a template', () => {
  const tweaked = '--config ui.tweakdefaults=yes';
  expectSameAsHg(box, 'pair/work', [
    `$ ${SERVER_COMMIT}`,
    'pull -q',
    '$ echo mine >> b; head -c 2000000 /dev/zero > large',
    `update ${tweaked}`,
    `diff ${tweaked}`,
    'add large --config ui.large-file-limit=1MB',
    "log -r 0 -T '[{envvars}]'",
    "log -r 0 -T '{envvars}' --config experimental.exportableenviron=TZ,UNSET",
  ]);
});

test.each([
  ['rewrite.empty-successor=keep', 'rebase -r . -d null', 'rewrite.empty-successor=keep'],
  ['experimental.extra-filter-revs=draft()', 'log', 'experimental.extra-filter-revs'],
  ['extensions.guard=/guard.py extensions.guard:required=yes', 'push', 'the extension guard'],
])('%s is refused by name', (settings, command, name) => {
  const [work] = newPair(`named-${settings.split('=')[0]}`);
  box.shoal(work, 'tag', 'mine');
  const tip = box.shoal(work, 'tip');
  const { status, stderr } = box.tryShoal(
    work,
    ...words(command),
    ...words(settings).flatMap((text) => ['--config', text]),
  );
  expect([status, stderr, box.shoal(work, 'tip')]).toEqual([255, expect.stringContaining(`support ${name}`), tip]);
});

test('askusername keeps the author from being guessed, and doctor names what only hg heeds', () => {
  const [work] = newPair('author', 'ui.askusername=yes', 'experimental.graphshorten=yes');
  expect(box.runShoal(work, ['tag', 'one'], { env: { HGUSER: undefined } }).stderr).toMatch(/^abort: no username/);
  expect(box.tryShoal(work, 'doctor').stdout).toMatch(/only hg heeds\s+experimental.graphshorten/);
});

test('with strict flags, settings count only before the command', () => {
  const env = { HGPLAIN: '+strictflags' };
  const hook = '--config=hooks.pre-log=echo hooked';
  for (const args of [
    ['log', hook],
    ['log', '--cwd', '..'],
    ['log', '-R', '../server'],
    [hook, 'log', '-l1'],
  ]) {
    const [ours, theirs] = [box.runShoal('pair/work', args, { env }), box.run('hg', args, { cwd: 'pair/work', env })];
    expect([ours.status, ours.stdout]).toEqual([theirs.status, theirs.stdout]);
  }
});

test('https keeps to the protocol and the ciphers that are set', async () => {
  const tls = makeCertificate(box);
  await using server = await startHttpServer(box, 'pair/server', { tls });
  const incoming = (setting: string) =>
    box.tryShoal('pair/work', 'incoming', server.url, '--config', `web.cacerts=${tls.cert}`, '--config', setting);
  expect(incoming('hostsecurity.minimumprotocol=tls1.2').status).toBe(1);
  expect(incoming('hostsecurity.127.0.0.1:minimumprotocol=ssl3').stderr).toContain('unsupported protocol');
  expect(incoming('hostsecurity.ciphers=nonsense').stderr).toContain('cannot use hostsecurity.ciphers');
});

test("the server hides and refuses what hg's does", async () => {
  const url = copyServer(box, 'pair/server', 'guarded', 'server.view=immutable', 'phases.publish=no');
  box.commit('guarded', 'draft', { b: 'draft' });
  box.hg('guarded', 'phase', '--public', '0');
  box.shoal('.', 'clone', url, 'public', ...SPAWNED_SHOAL_SERVER, ...ownCacheFlags(box, 'public'));
  expect(box.shoal('public', 'log', '-T', '{desc} ')).toBe('base ');

  configure(box, 'guarded', 'server.bundle1=no', 'server.concurrent-push-mode=strict', 'experimental.lfs.serve=no');
  await using server = await startShoalServer('guarded');
  const ask = async (path: string) => (await fetch(server.url + path)).text();
  expect(await ask('?cmd=getbundle')).toContain('bundle2 required');
  expect(await ask('?cmd=capabilities')).not.toContain('checkheads');
  expect(await ask(`.hg/lfs/objects/${'0'.repeat(64)}`)).toContain('does not serve LFS');
  configure(box, 'guarded', 'web.allowpull=no');
  expect(await ask('?cmd=heads')).toBe('pull not authorized\n');
});

function startShoalServer(repo: string, env = {}) {
  const sandbox = Object.create(box, { server: { value: 'shoal' }, env: { value: { ...box.env, ...env } } });
  return startHttpServer(sandbox, repo);
}

test("an untrusted owner's access rules count, and their hooks veto without running", async () => {
  const [work, server] = newPair('untrusted');
  box.write(`${work}/.hg/hgrc-not-shared`, '[hooks]\npretxncommit = touch ran\npost-status = touch ran\n');
  configure(box, server, 'web.deny_read=*');
  // Only root can give a file away, so the command is made to think that it is somebody else.
  const env = { NODE_OPTIONS: `--require ${box.path('stranger.cjs')}` };
  box.write('stranger.cjs', 'const uid = process.getuid(); process.getuid = () => uid + 1;');
  const asStranger = (cwd, ...args) => box.runShoal(cwd, [...args, '--no-daemon'], { env });
  expect(asStranger(work, 'tag', 'one').stderr).toContain('abort: untrusted hook pretxncommit not executed');
  expect(asStranger(work, 'status').stderr).toContain('warning: untrusted hook post-status not executed');
  expect([fs.existsSync(box.path(work, 'ran')), box.hg('pair/work', 'tip')]).toEqual([false, box.hg(work, 'tip')]);

  await using http = await startShoalServer(server, env);
  expect(await (await fetch(`${http.url}?cmd=heads`)).text()).toBe('read not authorized\n');
  expect(http.log()).toContain('not trusting file');
});
