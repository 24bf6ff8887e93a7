import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { manyFiles, PROJECT_ROOT, readTree, Sandbox } from '../support/index.ts';

const box = new Sandbox({ daemon: 'on-demand', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

/** All that the machine has: no hg, no Python and no compiler. */
const PROGRAMS = ['node', 'npm', 'sh', 'git', 'sed', 'basename', 'dirname', 'uname'];
const PATH = box.path('machine');
const NETWORK = /^(NODE_EXTRA_CA_CERTS|(https?|no)_proxy|npm_config_(registry|cafile))$/i;

let tarball;

function npm(cwd, ...args) {
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => NETWORK.test(name))),
    // It is only read, and may say where the registry is.
    npm_config_userconfig: process.env.npm_config_userconfig ?? join(homedir(), '.npmrc'),
    HOME: box.path('home'),
    PATH,
  };
  return execFileSync('npm', [...args, '--no-audit', '--no-fund'], { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

/** Clones a repository that hg made, on worker threads and with the daemon. Returns what `doctor` says. */
function expectToWork(program, name) {
  const shoal = (cwd, ...args) => {
    const { status, stdout, stderr } = box.run(program, args, { cwd, env: { PATH } });
    expect([status, stderr], stdout).toEqual([0, '']);
    return stdout;
  };
  const cache = ['--config', `remotefilelog.cachepath=${box.path(`${name}-cache`)}`];
  shoal('.', 'clone', '-u', '0', ...cache, 'mono', name);
  expect(shoal(name, 'update', 'tip')).toMatch(/^320 files updated/);
  shoal(name, 'repack');
  expect(readTree(box.path(name))).toEqual(readTree(box.path('mono')));
  expect(fs.readdirSync(box.path(`${name}-cache/packs`)).filter((file) => file.endsWith('.datapack'))).toHaveLength(1);
  expect(shoal(name, 'daemon', 'status')).toMatch(/^pid:/);
  expect(shoal(name, 'help', 'clone')).toContain('--noupdate');
  return box.run(program, ['doctor'], { cwd: name, env: { PATH } }).stdout;
}

beforeAll(() => {
  fs.mkdirSync(PATH);
  for (const name of PROGRAMS) {
    const found = name === 'node' ? process.execPath : box.run('sh', ['-c', `command -v ${name}`]).stdout.trim();
    fs.symlinkSync(found, join(PATH, name));
  }
  box.initServer('mono');
  box.commit('mono', 'one', manyFiles(320));
  box.commit('mono', 'two', manyFiles(320, 'new '));
  npm(PROJECT_ROOT, 'pack', '--ignore-scripts', '--pack-destination', box.dir);
  tarball = box.path(fs.readdirSync(box.dir).find((name) => name.endsWith('.tgz')));
});

test('the tarball installs the command', () => {
  npm(box.dir, 'install', '--global', '--prefix', box.path('prefix'), tarball);
  const report = expectToWork(box.path('prefix/bin/shoal'), 'from-tarball');
  expect(report).toMatch(/^ok +start-up +from bytecode$/m);
  expect(report).toMatch(/^ok +compression +zlib, zstd$/m);
});

test('a git URL installs the command, and the library with its types', () => {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: PROJECT_ROOT,
  });
  for (const file of String(files).split('\0')) {
    if (file && fs.existsSync(join(PROJECT_ROOT, file))) fs.cpSync(join(PROJECT_ROOT, file), box.path('source', file));
  }
  const commit = 'git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm all';
  expect(box.run('sh', ['-c', commit], { cwd: 'source' }).stderr).toBe('');
  // This is the harder way for npm to install it.
  npm(
    box.dir,
    'install',
    '--global',
    '--install-links',
    '--prefix',
    box.path('tool'),
    `git+file://${box.path('source')}`,
  );
  expectToWork(box.path('tool/bin/shoal'), 'from-git');

  const program = (type) => `import { open } from 'shoal';
const text${type} = await (await open('../../from-git')).readFile('d0/f0');
console.log(String(text).split('\\n')[0]);`;
  box.write('tool/lib/run.mjs', program(''));
  expect(box.run(process.execPath, ['run.mjs'], { cwd: 'tool/lib', env: { PATH } }).stdout).toBe('new file 0\n');
  box.write('tool/lib/right.mts', program(': Buffer'));
  box.write('tool/lib/wrong.mts', program(': number'));
  const flags = [
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--typeRoots',
    join(PROJECT_ROOT, 'node_modules/@types'),
  ];
  const tsc = join(PROJECT_ROOT, 'node_modules/.bin/tsc');
  const { stdout } = box.run(tsc, [...flags, '--types', 'node', 'right.mts', 'wrong.mts'], { cwd: 'tool/lib' });
  expect(stdout).toMatch(/^wrong\.mts.*'Buffer.*' is not assignable to type 'number'\.\n$/);
});

test('without the optional packages it works, and doctor says what that costs', async () => {
  box.write('bare/package.json', '{}');
  npm(box.path('bare'), 'install', '--omit=optional', '--ignore-scripts', tarball);
  const program = box.path('bare/node_modules/.bin/shoal');
  const doctor = () => box.run(program, ['doctor'], { env: { PATH } }).stdout;
  expect(doctor()).toContain('no bytecode for this Node, so commands take up to twice as long to start');
  await vi.waitUntil(() => doctor().includes('from bytecode'), { timeout: 120_000, interval: 1000 });
  const report = expectToWork(program, 'from-bare');
  // Later versions of Node bring both.
  const isOld = process.versions.node.startsWith('20.');
  expect(report.includes('the zstd addon is not installed, so history is read more slowly')).toBe(isOld);
  expect(report.includes('repositories with SQLite storage cannot be opened')).toBe(isOld);

  box.write('from-bare/d0/f0', 'changed\n'.repeat(100));
  for (const args of [
    ['commit', '-m', 'long '.repeat(100)],
    ['bundle', '--type', 'zstd-v2', '../changes.hg'],
  ])
    expect(box.run(program, args, { cwd: 'from-bare', env: { PATH } }).status).toBe(0);
  expect(box.hg('from-bare', 'log', '-r', '.', '-T', '{files}')).toBe('d0/f0');
  box.hg('mono', 'unbundle', '../changes.hg', '--config', 'extensions.remotefilelog=!');
  expect(box.hg('mono', 'cat', '-r', 'tip', 'd0/f0')).toBe('changed\n'.repeat(100));
});
