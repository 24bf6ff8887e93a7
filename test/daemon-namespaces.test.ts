import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { daemonStatus } from './support/daemon-status.ts';
import { PROJECT_ROOT, Sandbox } from './support/index.ts';
import { datapacks } from './support/read-files.ts';
import { copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ daemon: 'on-demand', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

const UNSHARE = process.getuid() === 0 ? ['--mount'] : ['--mount', '--map-current-user', '--keep-caps'];
const probe = spawnSync('unshare', [...UNSHARE, 'mount', '--bind', box.dir, box.dir], { encoding: 'utf8' });
const canMount = probe.status === 0;
if (!canMount)
  process.stderr.write(`NOT TESTED: the daemon beside mounts, for unshare fails: ${probe.error ?? probe.stderr}\n`);

/** Runs a script in a mount namespace of its own, and gives all that it prints. */
function inSandbox(script: string, ...flags: string[]) {
  const env = { PATH: `${box.path('home/bin')}:${box.env.PATH}` };
  const { status, stdout, stderr } = box.run('unshare', [...UNSHARE, ...flags, 'sh', '-ec', script], { env });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

function newClone(name: string) {
  copyWithOwnCache(box, 'template', name, 'remotefilelog.debug=false');
  box.run('sh', ['-c', 'touch -d @1000 top a/f'], { cwd: name });
  box.shoal(name, 'status', '--no-daemon');
  return name;
}

function watchedClone(name: string) {
  box.shoal(newClone(name), 'daemon', 'start');
  expect(box.shoal(name, 'status') + box.shoal(name, 'status')).toBe('');
  return name;
}

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { top: 'one\n', 'a/f': 'one\n' });
  box.commit('mono', 'two', { top: 'two\n' });
  box.shoal('.', 'clone', url, 'template', '--no-daemon');
});

test('a command whose hgrc is one of its own descriptors is not run by the daemon', () => {
  const clone = watchedClone('descriptor');
  box.write('own.rc', '[defaults]\nstatus = --all\n');
  const options = { before: `exec 9< ${box.path('own.rc')}`, env: { HGRCPATH: `${box.hgrc}:/dev/fd/9` } };
  expect(box.runShoal(clone, ['status'], options).stdout).toBe('C a/f\nC top\n');
});

describe.runIf(canMount)('beside mounts', () => {
  test('edits under a mount of the clone, of a folder or of a file are seen, and so are mounted settings', () => {
    const clone = watchedClone('bound');
    const { pid } = daemonStatus(box, clone);
    box.copy(clone, 'edited');
    for (const file of ['top', 'a/f']) box.write(`edited/${file}`, 'edited\n');
    box.write('other.rc', `${box.read('home/.hgrc')}[defaults]\nstatus = --all\n`);
    const status = (from: string, to: string) =>
      inSandbox(`mount --bind ${from} ${to}; cd bound; shoal status; shoal status --color=never`);
    expect(status('edited', 'bound')).toBe('M a/f\nM top\n'.repeat(2));
    expect(status('edited/a', 'bound/a')).toBe('M a/f\n'.repeat(2));
    expect(status('edited/top', 'bound/top')).toBe('M top\n'.repeat(2));
    expect(status('other.rc', 'home/.hgrc')).toBe('C a/f\nC top\n'.repeat(2));

    fs.symlinkSync(PROJECT_ROOT, join(fs.mkdirSync(box.path('node_modules'), { recursive: true }), 'shoal'));
    box.write('commit.cjs', `require('shoal').open('bound').then((repo) => repo.commit('inside'));`);
    inSandbox(`mount --bind edited bound; ${process.execPath} commit.cjs`);
    expect(box.hg('edited', 'log', '-r', '.', '-T', '{desc} {files}')).toBe('inside a/f top');
    expect([box.shoal(clone, 'status'), daemonStatus(box, clone).pid]).toEqual(['', pid]);
  });

  test('a command with another cache fetches into that, and cannot hand the clone to the daemon', () => {
    const clone = watchedClone('cached');
    fs.mkdirSync(box.path('private'));
    const before = datapacks(box.path('cached-cache'));
    const script = 'mount --bind private cached-cache; cd cached; shoal cat -r 0 top; shoal daemon start -q 2>&1 || :';
    expect(inSandbox(script)).toMatch(/^one\nabort: the daemon may see other files than this command/);
    expect([datapacks(box.path('private')).length, datapacks(box.path('cached-cache'))]).toEqual([1, before]);

    // A namespace with the same mounts is served.
    inSandbox('cd cached; shoal cat -r 0 top');
    expect(daemonStatus(box, clone).files.misses).toBe(1);
  });

  test("a mount in the daemon's own namespace is noticed", () => {
    newClone('late');
    box.copy('late', 'late-copy');
    const script = `cd late; trap 'shoal daemon stop -q' EXIT; shoal daemon start -q; shoal status; shoal status
      mount --bind ../late-copy/a a; echo edit >> a/f; shoal status
      mount --bind ../late-copy/top top; shoal status; echo edit >> top; shoal status`;
    expect(inSandbox(script)).toBe('M a/f\nM a/f\nM a/f\nM top\n');
  });

  test('a daemon that was started in a sandbox gives way to the machine', () => {
    newClone('machine');
    const script = `cd machine; trap 'shoal daemon stop -q' EXIT
      unshare --mount sh -ec 'mount --bind a a; shoal daemon start -q'
      shoal cat -r 0 top; shoal daemon wait; shoal daemon log`;
    expect(inSandbox(script, '--pid', '--fork', '--mount-proc')).toMatch(
      /^one\n.*started.*stopping: a command came from outside its sandbox.*started/s,
    );
  });
});
