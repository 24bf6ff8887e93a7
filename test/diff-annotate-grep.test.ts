import fs from 'node:fs';
import { decodeText } from '@shoal/core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hgBatch, makeDiffRepo, PROGRAM, readTree, Sandbox } from './support/index.ts';
import { emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';

/** Words are parted by spaces, and `_` stands for a space within one. `FOLDER> ` runs the command there. */
const INVOCATIONS = `
diff
diff --git
diff --git --reverse
diff --stat
diff --git -r 0
diff --from 4 --nodates src lib
diff -r 7 -r wdir() --git
diff --to 6 -X **.txt
diff nosuch src
diff -c 0
diff -c 0 --git
diff -c 1 --git
diff -c 1 --git src/new.c
diff -c 3 -U1 -p
diff -c 3 -w src/main.c
diff -c 3 -bB src/main.c
diff -c 3 -Z -U0 -I src/main.c
diff -c 5 --git --noprefix
diff -c 6
diff -c 6 --git
diff -c 6 --git --no-binary --reverse
diff -c 6 -a --nodates data.bin docs
diff -c 7 --git
diff -r v1 -r 8 --git --stat
diff -r 3:0 --git
diff -r 3 -r 4 --git
diff -r 2:2
diff -r 0 -r 5 --git --root src
diff -c 3 --config diff.git=1 --config diff.unified=1 --config diff.showfunc=1 --config diff.ignorewsamount=1
diff -c 1 --config diff.git=1 --no-git
diff -r 0 -r 8 --git --color=debug
diff -r 0 -r 6 --color=debug --config diff.word-diff=1
diff -r 0 -r 6 --stat --color=always
src> diff -c 3 --stat --git --config ui.relative-paths=yes
diff -r 1 -c 2
diff -r none()
diff -U x
annotate src/main.c
annotate -udcnlf lib/newer.c
annotate -u -v -d notes.txt glob:docs/*
blame -q -d -r 1 copy.txt latin.txt marked
annotate -w src/main.c
annotate -bZ -l -r 5 src/main.c
annotate --no-follow -f -n lib/newer.c
annotate -r 9 -c -n notes.txt
annotate -r 6 .
src> annotate -f ../data.bin ../.hgtags
annotate -a data.bin
annotate -Tjson -udcfln copy.txt notes.txt data.bin glob:docs/*
annotate -T {path}\\n{lines} notes.txt
annotate -T {lines%"{node|short}_{user|person}_{lineno}_{desc}_{line}"} notes.txt
annotate -r wdir() -nf src/newest.c more.txt added
annotate -r wdir() -ncl src/main.c
annotate nosuch
annotate -ul notes.txt
annotate
grep step
grep -n -i STEP\\("g src lib
src> grep -l -0 step
grep -a -n ^step data.bin
grep -r 0 -r 4 -ud größer|caf|^$ src/main.c latin.txt
grep --all-files -r v1:3 -l -v -u new
grep --diff -n step
grep --diff -r 6:8 -qd \\w+ -X *.bin
grep --diff -l e notes.txt
grep --diff -n --color=debug -r 3+6 n|世界
grep -Tjson --diff -r 6 こん|step
grep -Tjson -r 0 o* notes.txt
grep -T {path}:{rev}:{desc}:{texts}\\n -r 1 tw
grep -r wdir()+0 ^a.s|three
grep --diff -r wdir() 3|a.step|two
grep absent
export
export --git 1 5 6
export -r 0 -r stable --nodates
export --switch-parent -v 5
export --color=debug 7
export -Tjson 1+4+5 --git
export none()
`
  .trim()
  .split('\n');

function parse(invocation) {
  const [, folder = '.', words] = /^(?:(\S+)> )?(.*)$/.exec(invocation);
  return { folder, args: words.split(' ').map((word) => word.replaceAll('_', ' ')) };
}

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

let expected;
beforeAll(() => {
  // The working copy's date is the present, which would differ between two runs.
  fs.appendFileSync(box.hgrc, '[devel]\ndefault-date = 1600000000 0\n');
  box.shoal('.', 'clone', makeDiffRepo(box), 'clone');
  const changes = ['full', 'clone'].flatMap((repo) => {
    box.write(`${repo}/src/main.c`, PROGRAM.replace('2', '3'), 0o755);
    box.write(`${repo}/added`, 'a step\n');
    box.write(`${repo}/unknown`, 'no step\n');
    fs.rmSync(box.path(repo, 'run.sh'));
    return [
      ['add', 'added'],
      ['remove', 'marked'],
      ['rename', 'lib/newer.c', 'src/newest.c'],
      ['copy', 'notes.txt', 'more.txt'],
    ].map((args) => ['--cwd', repo, ...args]);
  });
  for (const { status, stderr } of hgBatch(box, changes)) expect(status, stderr).toBe(0);
  expected = hgBatch(
    box,
    INVOCATIONS.map(parse).map(({ folder, args }) => ['--cwd', `full/${folder}`, ...args]),
  );
});

describe('prints what hg prints in a full clone', () => {
  test.each(INVOCATIONS)('%s', (invocation) => {
    const { folder, args } = parse(invocation);
    const { status, stderr, bytes } = box.tryShoal(`clone/${folder}`, ...args);
    expect({ status, stderr, stdout: decodeText(bytes) }).toEqual(expected[INVOCATIONS.indexOf(invocation)]);
  });
});

test('export --output names and fills its files as hg does', () => {
  const args = (folder) => ['export', '-r', '1:4', '-o', box.path(folder, '%n-of-%N-%r-%h-%m')];
  for (const folder of ['by-hg', 'by-shoal']) fs.mkdirSync(box.path(folder));
  box.hg('full', ...args('by-hg'));
  box.shoal('clone', ...args('by-shoal'));
  expect(readTree(box.path('by-shoal'))).toEqual(readTree(box.path('by-hg')));
});

test('grep explains a bad pattern', () => {
  expect(box.tryShoal('clone', 'grep', '(')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('invalid match pattern: missing )'),
  });
});

describe('archive', () => {
  test('holds what the archive of hg holds', () => {
    const cases = [
      ['files', '-r', '0'],
      ['plain.tar', '-r', 'v1', '-X', 'docs'],
      ['r.tar.gz', '-r', '5', '-p', 'a/%R-%h'],
      ['r.zip', '-r', '0'],
      ['stored', '-t', 'uzip', '-r', '9', '-I', 'src', '-p', '.'],
    ];
    const unpack = (tool, name) => {
      const [file, folder] = [box.path(tool, name), box.path(tool, `${name}.out`)];
      if (name === 'files') return readTree(file);
      fs.mkdirSync(folder);
      const { status, stderr } = name.includes('.tar')
        ? box.run('tar', ['-xf', file, '-C', folder])
        : box.run('unzip', [file, '-d', folder]);
      expect(status, stderr).toBe(0);
      return readTree(folder);
    };
    for (const tool of ['hg', 'shoal']) fs.mkdirSync(box.path(tool));
    hgBatch(
      box,
      cases.map(([name, ...args]) => ['--cwd', 'full', 'archive', `../hg/${name}`, ...args]),
    );
    for (const [name, ...args] of cases) {
      box.shoal('clone', 'archive', `../shoal/${name}`, ...args);
      expect(unpack('shoal', name)).toEqual(unpack('hg', name));
    }
    const listing = (input) => box.run('tar', ['-tvf', '-', '--full-time'], { input }).stdout;
    const piped = box.tryShoal('clone', 'archive', '-t', 'tar', '-p', 'plain', '-r', 'v1', '-X', 'docs', '-').bytes;
    expect(listing(piped)).toBe(listing(fs.readFileSync(box.path('hg/plain.tar'))));
  });

  test.each([
    ['archive prefix contains illegal components', '../bad.zip', '-p', 'a/../..'],
    ['no files match the archive pattern', '../bad.zip', '-I', 'nosuch'],
    ['repository root cannot be destination', '.'],
    ["archives of type 'txz' are not supported", '../bad.zip', '-t', 'txz'],
  ])('refuses: %s', (message, ...args) => {
    expect(box.tryShoal('clone', 'archive', ...args).stderr).toContain(`abort: ${message}\n`);
    expect(fs.existsSync(box.path('bad.zip'))).toBe(false);
  });
});

describe('with an empty cache', () => {
  function run(repo, ...args) {
    const { stdout, stderr } = box.tryShoal(repo, ...args, ...emptyCacheFlags(box), ...REPORT_FETCHES);
    const [, files, fetches] = /^(\d+) files fetched over (\d+) fetches/.exec(stderr) ?? [];
    return { stdout, files: Number(files), fetches: Number(fetches) };
  }

  test.each([
    [2, 'annotate notes.txt', 'annotate -r 6 .'],
    [1, 'grep -r 0 step src/main.c', 'grep -r : step'],
    [1, 'grep --diff -r 8 step', 'grep --diff step'],
    [1, 'export 8', 'export :'],
  ])('%i fetches serve `%s`, and also `%s`', (fetches, ...invocations) => {
    const [few, many] = invocations.map((invocation) => run('clone', ...invocation.split(' ')));
    expect([few.fetches, many.fetches]).toEqual([fetches, fetches]);
    expect(many.files).toBeGreaterThan(4 * few.files);
  });

  test('annotate copes with a file revision whose changeset was never pulled', () => {
    box.shoal('.', 'clone', '-U', '-r', '9', 'ssh://server/full', 'partial');
    expect(run('partial', 'annotate', '-r', 'tip', '-c', 'notes.txt').stdout).toBe(
      box.hg('full', 'annotate', '-r', '9', '-c', 'notes.txt'),
    );
  });
});

test('grep refuses a tracked file whose folder has become a link', () => {
  box.hg('.', 'init', 'linked');
  box.write('linked/dir/f', 'text\n');
  box.hg('linked', 'add');
  fs.renameSync(box.path('linked/dir'), box.path('linked/other'));
  fs.symlinkSync('other', box.path('linked/dir'));
  const { status, stderr } = box.tryHg('linked', 'grep', 'text');
  expect(status).toBe(255);
  expect(box.tryShoal('linked', 'grep', 'text')).toMatchObject({ status, stderr });
});
