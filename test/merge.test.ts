import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeSameAsHg, editLine, hg7Differs, makeConflictRepo, readTree, Sandbox, SHOAL } from './support/index.ts';
import { emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

/** hg runs a partial tool once for each of its settings, and shoal just once. */
const SIGN = 'grep -qsx "$0" partial-tools || echo "$0" >> partial-tools';

const TOOL_SCRIPTS = {
  /** Shows all that it is given, and succeeds. */
  show: `for file; do echo "\${file##*/}"; cat "$file" 2>/dev/null; done > seen-"$HG_FILE"
env | grep -E '^HG_(FILE|MY|OTHER|BASE)' | sort >> seen-"$HG_FILE"`,
  'take-other': 'cat "$3" > "$1"',
  'fifth-line': `sed -i '5s/.*/agreed/' "$1" "$2" "$3"; ${SIGN}`,
  'third-line': `sed -i '3s/.*/third/' "$1" "$3"; ${SIGN}`,
};

beforeAll(() => {
  box.shoal('.', 'clone', '-u', 'root', makeConflictRepo(box, 'forks'), 'template');
  box.shoal('template', 'prefetch', '-r', 'all()');
  for (const [name, script] of Object.entries(TOOL_SCRIPTS)) box.write(`bin/${name}`, `#!/bin/sh\n${script}\n`, 0o755);
  box.env.PATH = `${box.path('bin')}:${box.env.PATH}`;
});

const merging = (pair, flags = '') => [`update -q ${pair}-1`, `merge ${pair}-2 ${flags}`];
const reversed = (pair, flags = '') => [`update -q ${pair}-2`, `merge ${pair}-1 ${flags}`];
const settings = (text) => `$ printf '${text}\\n' >> .hg/hgrc`;
const PREUPDATE = hg7Differs('its Rust parts give preupdate other parents') ? 'preupdate' : '$HG_PARENT1 $HG_PARENT2';
const HG_COMMIT = 'hg commit -d "0 0" -m merged';

describeSameAsHg(box, 'merge does what hg does', {
  'without conflicts': [...merging('clean', '-v'), HG_COMMIT],
  'with conflicts in text': [...merging('text'), 'merge clean-1', 'update root'],
  'with files changed and deleted': merging('deleted'),
  'with binary files and links': merging('odd'),
  'with renames and copies': [...merging('renamed'), 'resolve -m', HG_COMMIT],
  'with renames and copies, the other way': [...reversed('renamed', '-t :other'), HG_COMMIT],
  'with a folder renamed here': [...merging('folder', '-t :union'), HG_COMMIT],
  'with a folder renamed there': [...reversed('folder', '-t :union'), HG_COMMIT],
  'with two common ancestors': [...merging('cross', '-t :other'), HG_COMMIT],
  'with one of two ancestors preferred': merging('cross', '--config merge.preferancestor=text-1'),
  'in a preview': ['update -q clean-1', 'merge -P cross-1'],
  'when it is aborted': [...merging('renamed'), 'merge --abort', 'merge --abort'],
  'when it cannot start': [
    'merge',
    'merge clean-1',
    'update -q clean-1',
    'merge root',
    '$ echo x > a',
    'merge clean-2',
  ],
  'when an untracked file is in the way': [
    '$ echo mine > new2',
    ...merging('clean'),
    'merge clean-2 --config merge.checkunknown=warn',
  ],
  'with hooks': [
    settings(
      `[hooks]\\npreupdate = echo ${PREUPDATE}; test ! -e veto\\nupdate = echo $HG_PARENT1 $HG_PARENT2 $HG_ERROR`,
    ),
    ...merging('text'),
    '$ touch veto',
    'update -C root',
  ],
});

describeSameAsHg(box, 'resolve does what hg does', {
  'listing and marking': [
    ...merging('text'),
    'resolve -m a',
    'resolve -l',
    'resolve -m',
    'resolve -u b',
    'resolve -l -Tjson',
  ],
  'merging again': [
    ...merging('text', '-t :fail'),
    '$ echo mine > a',
    'resolve a -t :merge3',
    'resolve -t :other b both',
  ],
  "finishing hg's merge": ['update -q renamed-1', 'hg merge renamed-2', 'resolve -a -t :union', HG_COMMIT],
  'leaving the rest to hg': [...merging('renamed', '-t :fail'), 'hg resolve -a -t :merge-other', HG_COMMIT],
  'keeping what was changed here': [...merging('deleted'), 'resolve -a -t :local', HG_COMMIT],
  'keeping what was changed there': [...merging('deleted'), 'resolve -a -t :other', HG_COMMIT],
  'when it is misused': [
    'resolve -a',
    ...merging('text'),
    'resolve',
    'resolve -m nosuch',
    'resolve -m --config commands.resolve.mark-check=abort',
  ],
});

describeSameAsHg(box, 'update merges local changes as hg does', {
  'in text': [
    editLine(5, 'mine', 'a b'),
    editLine(3, 'mine', 'c'),
    '$ echo mine > both',
    'hg add both',
    'update text-1',
    'update root',
  ],
  'across branches': ['update -q clean-1', editLine(3, 'mine', 'a'), 'update clean-2', 'update --merge clean-2'],
  'with a tool': [editLine(5, 'mine', 'a b'), 'update -t :merge3 text-2', 'resolve -t :local b'],
  'in deleted files': [editLine(5, 'mine', 'b'), '$ rm a', 'update deleted-1', 'resolve -t :other b'],
  'renamed there': [editLine(5, 'mine', 'a f'), 'update renamed-1'],
  'renamed there, going back': ['update -q renamed-1', editLine(5, 'mine', 'a1'), 'update root'],
  'renamed here': ['hg move a mine', 'hg copy b copy', 'update text-1'],
  'in a renamed folder': ['$ echo mine > dir/mine', 'hg add dir/mine', 'update folder-1'],
  'unless told not to': [editLine(9, 'mine', 'a'), 'update text-1 --config commands.update.check=noconflict'],
});

describeSameAsHg(box, 'merge tools work as in hg', {
  ':mergediff, with detailed markers': merging('text', '-t :mergediff --config ui.mergemarkers=detailed'),
  "a tool's own markers": [
    settings('[merge-tools]\\nshow.premerge = keep\\nshow.mergemarkers = detailed'),
    settings('show.mergemarkertemplate = "größer {node} {node}"'),
    ...merging('text'),
  ],
  ':merge-local': merging('text', '-t internal:merge-local'),
  ':prompt': merging('text', '-t :prompt'),
  'a text tool on binary files and links': merging('odd', '-t :merge'),
  'an external tool': [
    settings('[ui]\\norigbackuppath = backups'),
    ...merging('text', '-t show'),
    'resolve -u',
    'resolve a',
  ],
  'args and premerge': [
    settings(
      '[merge-tools]\\nmine.executable = show\\nmine.premerge = keep-merge3\\nmine.args = $output $local $labelother',
    ),
    ...merging('text'),
  ],
  check: [
    settings(
      '[merge-tools]\\ntrue.premerge = keep\\ntrue.check = conflicts\\nshow.check = changed\\n[merge-patterns]\\na = true',
    ),
    ...merging('text', '--config ui.merge=show'),
  ],
  'priority, patterns and abilities': [
    settings(
      '[merge-tools]\\nshow.priority = 1\\ntake-other.priority = 2\\nfalse.priority = 3\\nfalse.gui = 1\\nshow.binary = 1',
    ),
    settings('[merge-patterns]\\nb = nosuch\\nbo* = :local'),
    ...merging('text'),
    'update -q -C odd-1',
    'merge odd-2',
  ],
  'a tool that fails, and halting': merging('text', '-t false --config merge.on-failure=halt'),
  'partial tools': [
    settings(
      '[partial-merge-tools]\\nfifth-line.patterns = a\\nfifth-line.order = -1\\nb.executable = third-line\\nb.args = $other $base $local',
    ),
    settings('false.disable = yes'),
    ...merging('text'),
  ],
});

function fresh(name, rev) {
  box.copy('template', name);
  box.shoal(name, 'update', rev);
  return name;
}

test.each([
  ['text', 6, 1],
  ['folder', 7, 1],
  // Only the first fetch shows that f1 is a copy, and so that its source's base is needed.
  ['renamed', 17, 2],
])('from an empty cache, the %s merge takes %i files in %i fetches', (pair, files, fetches) => {
  const name = fresh(`count-${pair}`, `${pair}-1`);
  box.trustStamps(name);
  const { stderr } = box.tryShoal(name, 'merge', `${pair}-2`, ...emptyCacheFlags(box), ...REPORT_FETCHES);
  expect(stderr).toContain(`${files} files fetched over ${fetches} fetches`);
});

test.each([
  ['1', '2', "tracked file 'f' is in the way of 'f/g'"],
  ['2', '1', "tracked file 'f/g' is in the way of 'f'"],
])(
  'a merge of a file with a folder, from %s, says that the clash is between tracked files',
  (ours, theirs, problem) => {
    const name = `clash-${ours}`;
    box.initServer(name);
    box.commit(name, 'root', { a: 'a\n' });
    box.commit(name, 'file', { f: 'f\n' });
    box.shoal(name, 'update', '0');
    box.commit(name, 'folder', { 'f/g': 'g\n' });
    box.shoal(name, 'update', ours);
    expect(box.tryShoal(name, 'merge', theirs).stderr).toContain(`abort: ${problem}\n`);
    expect(box.shoal(name, 'status')).toBe('');
  },
);

test('a merge changes nothing if the server is away', () => {
  const name = fresh('offline', 'text-1');
  box.trustStamps(name);
  const before = readTree(box.path(name));
  const flags = [`remotefilelog.cachepath=${box.path('no-cache')}`, 'ui.ssh=false', 'shoal.retries=0'];
  const { status, stderr } = box.tryShoal(name, 'merge', 'text-2', ...flags.flatMap((flag) => ['--config', flag]));
  expect([status, stderr]).toEqual([255, expect.stringContaining('abort: cannot fetch 6 files')]);
  expect([readTree(box.path(name)), fs.existsSync(box.path(name, '.hg/merge'))]).toEqual([before, false]);
});

test.each([
  ['is missing', ['-t', 'nosuch'], 'merging a failed!'],
  ['is not built in', ['-t', ':nosuch'], 'abort: shoal has no merge tool :nosuch'],
  [
    'is partial and fails',
    ['--config', 'partial-merge-tools.false.order=1'],
    'abort: partial merge tool false exited with code 1',
  ],
  ['is stopped by Ctrl-C', ['-t', 'kill -INT $PPID; sleep 1 #'], 'interrupted!'],
])('when a tool %s, the edits stay and resolve finishes the update', (title, flags, message) => {
  const name = title.replaceAll(' ', '-');
  box.copy('template', name);
  const mine = box.read(`${name}/a`).replace('a5', 'mine');
  box.write(`${name}/a`, mine);
  expect(box.runShoal(name, ['update', 'text-1', ...flags]).stderr).toContain(message);
  expect(box.read(`${name}/a`)).toBe(mine);
  box.shoal(name, 'resolve', '--all', '--tool', ':merge-local');
  expect(box.read(`${name}/a`)).toBe(mine.replace('a1', 'one'));
});

test('a file name reaches a tool as one argument, however its arguments are quoted', () => {
  const file = `it's "$(touch hacked)" \`touch hacked\`; *.c`;
  const name = fresh('quoting', 'root');
  const commit = (contents) => box.commit(name, contents, { [file]: contents });
  commit('base');
  commit('next');
  box.write(`${name}/${file}`, 'mine');
  const settings = [`printf.args='%s\\n' $local "$local" '$local' > given`, 'printf.premerge=no'];
  box.shoal(name, 'update', '.^', '-t', 'printf', ...settings.flatMap((text) => ['--config', `merge-tools.${text}`]));
  expect(box.read(`${name}/given`)).toBe(`${box.path(name, file)}\n`.repeat(3));
  expect(fs.existsSync(box.path(name, 'hacked'))).toBe(false);
});

test('HGMERGE outranks the settings, and --tool outranks it', () => {
  const name = fresh('environment', 'text-1');
  const env = { HGMERGE: 'take-other' };
  box.runShoal(name, ['merge', 'text-2', '--tool', ':fail'], { env });
  expect(box.shoal(name, 'resolve', '--list')).toBe('U a\nU b\nU both\n');
  expect(box.runShoal(name, ['resolve', '--all', '--config', 'merge-patterns.*=:local'], { env }).status).toBe(0);
  expect(box.read(`${name}/both`)).toBe('2\n3\n4\n');
});

test('a prompt takes its answers from the user', () => {
  const name = fresh('asking', 'deleted-1');
  const args = [SHOAL, 'merge', 'deleted-2', '--config', 'ui.interactive=yes'];
  const { status, stdout } = box.run(process.execPath, args, { cwd: name, input: 'x\nd\nc\n' });
  expect([status, stdout]).toEqual([0, expect.stringContaining('unrecognized response')]);
  expect(box.shoal(name, 'status')).toBe('M b\nR a\n');
});

test('resolve does not write through a link that took the place of a folder', () => {
  const name = fresh('detour', 'folder-1');
  box.tryShoal(name, 'merge', 'folder-2', '-t', ':fail');
  fs.renameSync(box.path(name, 'moved'), box.path('outside'));
  fs.symlinkSync(box.path('outside'), box.path(name, 'moved'));
  const before = readTree(box.path('outside'));
  expect(box.tryShoal(name, 'resolve', '--all').stderr).toContain("traverses symbolic link 'moved'");
  expect(readTree(box.path('outside'))).toEqual(before);
});
