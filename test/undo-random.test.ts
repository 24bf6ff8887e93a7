/** Runs random commands, undoes them all and redoes them all. Real hg must see each earlier state again. */
import fs from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { configure, runHgSteps, runStep, Sandbox, seeded } from './support/index.ts';
import { undoState } from './support/undo-state.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

const STEPS = 10;
const FILES = ['a', 'b', 'd/c', 'd/new', 'other'];
const MODES = {
  'markers off': ['rewrite.backup-bundle=no'],
  'markers on': ['experimental.evolution=all'],
  'archived and internal phases': ['experimental.cleanup-as-archived=yes'],
  sparse: [],
};
/** The last two cost as much again, so they run only where more is asked for. */
const modes = Object.entries(MODES).slice(0, process.env.RUNS ? undefined : 2);

beforeAll(() => {
  fs.appendFileSync(
    box.hgrc,
    '[devel]\ndefault-date = 0 0\n[ui]\nmerge = :merge\n[extensions]\nrebase =\nhistedit =\nsparse =\n',
  );
  const url = box.initServer('server');
  runHgSteps(box, 'server', [
    '$ mkdir d out; for f in a b d/c out/x; do seq 9 > $f; done',
    'commit -Am base',
    '$ sed -i 1s/$/-theirs/ a out/x; chmod +x b; ln -s a link',
    'commit -Am theirs',
  ]);
  for (const [mode, settings] of modes) {
    const formats = mode.startsWith('archived') ? ['use-internal-phase', 'exp-archived-phase'] : [];
    box.shoal('.', 'clone', '-r0', url, mode, ...formats.map((name) => `--config=format.${name}=yes`));
    configure(box, mode, ...settings);
    if (mode === 'sparse') box.shoal(mode, 'sparse', '--exclude', 'out');
    for (const step of ['$ sed -i 5s/$/-one/ a', 'commit -m one', '$ sed -i 5s/$/-two/ b', 'commit -m two'])
      runStep(box, mode, step);
  }
});

/** Each takes a file, a changeset and a number that is new for each step. The last of its steps is the command. */
const ACTIONS: ((file: string, rev: string, n: number) => string[])[] = [
  (file, _, n) => [edit(file, n), `commit -Am c${n}`],
  (file, _, n) => [`$ rm -f ${file}`, `commit -Am removed${n}`],
  (file, _, n) => [`mv ${file} moved${n}`, `commit -m moved${n}`],
  (file, _, n) => [edit(file, n), edit('a', n), `commit -Am part${n} ${file}`],
  (file, _, n) => [edit(file, n), `commit --amend -Am amended${n}`],
  (file, _, n) => [edit(file, n), 'addremove -s0', `hg commit -m hg${n}`],
  (_, rev) => [`update -r "${rev}"`],
  (file, rev, n) => [edit(file, n), `update -C -r "${rev}"`],
  (file, rev, n) => [edit(file, n), `update --merge -r "${rev}"`],
  (file, _, n) => [edit(file, n), 'revert --all --no-backup'],
  (file, rev, n) => [edit(file, n), `revert --all -r "${rev}"`],
  (file, _, n) => [edit(file, n), 'shelve -A'],
  (file, _, n) => [edit(file, n), 'amend -A'],
  (file, _, n) => ['prev', edit(file, n), 'amend -A --merge'],
  () => ['next'],
  () => ['uncommit'],
  () => ['unamend'],
  (_, __, n) => [`fold --from -r .^ -m folded${n}`],
  (_, __, n) => [`$ sed -i 5s/$/-${n}/ a b || true`, 'absorb --apply-changes'],
  (_, rev) => [`graft --force -r "${rev}"`],
  (_, rev, n) => [`backout -r "${rev}" -m backout${n}`],
  (file, rev, n) => [edit(file, n), `strip --force --no-backup -r "${rev} - 0"`],
  (_, rev) => [`strip --keep -r "${rev} - 0"`],
  (file, _, n) => [edit(file, n), `commit -Am c${n}`, 'rollback'],
  () => ['histedit -r .^ --config "ui.editor=sed -i 1{h;d};2G"'],
  (_, rev, n) => [`bisect ${n % 2 ? '--good' : '--bad'} "${rev}"`],
  () => ['unshelve'],
  () => ['shelve --cleanup'],
  () => ['pull -u'],
  () => ['pull --rebase'],
  (_, rev) => [`rebase -r . -d "${rev}"`],
  (_, rev) => [`rebase -b . -d "${rev}"`],
  (_, rev) => [`merge -r "${rev}"`],
  (_, rev, n) => [`bookmark -f -r "${rev}" mark${n % 2}`],
  (_, __, n) => [`bookmark -f mark${n % 2}`],
  (_, rev) => [`phase -f --secret -r "${rev}"`],
  (_, rev) => [`phase --public -r "${rev}"`],
  (_, __, n) => [`branch branch${n}`],
  (_, __, n) => [`tag -f tag${n}`],
];

function edit(file: string, n: number) {
  return `$ mkdir -p d; test -f ${file} || seq 9 > ${file}; sed -i ${(n % 3) * 4 + 1}s/$/-${n}/ ${file}`;
}

/** What a user does about a command that has stopped. */
function waysOn({ unfinished, conflicts }: ReturnType<typeof undoState>, choice: number) {
  const name = unfinished[0]?.replace(/^shelvedstate$/, 'unshelve').replace(/-?state$/, '');
  if (name && choice % 3 === 0) return [`${name} --abort`];
  if (/^U/m.test(conflicts)) return ['resolve --all --tool :other'];
  return name ? [`${name} --continue`] : undefined;
}

const choices = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat()), { minLength: STEPS, maxLength: STEPS });

test.each(modes.map(([mode]) => mode))(
  'random commands are undone and redone, with %s',
  { timeout: 3_600_000 },
  (mode) => {
    const newest = () => box.shoal('work', 'oplog', '-l1', '-T{id}');
    let saved = 0;
    const save = () => {
      box.copy('work', `saved/${++saved}`);
      return { state: undoState(box, 'work'), folder: `saved/${saved}` };
    };
    /** Makes or takes back what the user did by hand between two entries. */
    const putFiles = ({ folder }: { folder: string }) => {
      const script = `rm -rf work/* work/.hgtags* work/.hg/merge; tar -C ${folder} --exclude=./.hg -c . | tar -C work -xm
      cd ${folder}/.hg; cp -R dirstate $(ls -d merge tempsparse 2>/dev/null) ../../../work/.hg`;
      expect(box.run('sh', ['-ec', script]).stderr).toBe('');
    };

    fc.assert(
      fc.property(choices, (picks) => {
        for (const folder of ['work', 'saved']) fs.rmSync(box.path(folder), { recursive: true, force: true });
        fs.mkdirSync(box.path('saved'));
        box.copy(mode, 'work');
        const done = [];
        const taken: string[] = [];
        let now = save();
        for (const [n, [action, file, rev]] of picks.entries()) {
          const steps =
            waysOn(now.state, action) ??
            ACTIONS[action % ACTIONS.length](FILES[file % FILES.length], `first(limit(all(), 1, ${rev % 5}) + tip)`, n);
          for (const step of steps) {
            const last = newest();
            const { stderr } = runStep(box, 'work', step);
            taken.push(step);
            expect(stderr, taken.join('\n')).not.toMatch(/unexpected error/);
            const [before, isEntry] = [now, newest() !== last];
            now = save();
            if (isEntry) done.push({ step, before, after: now });
            // Two runs of hg in a row would be one entry.
            if (isEntry && step.startsWith('hg ')) for (const command of ['undo', 'redo']) box.shoal('work', command);
          }
        }
        const expectState = (command: string, step: string, { state }: typeof now) => {
          const context = `${command} of ${step}, after:\n${taken.join('\n')}`;
          expect(box.tryShoal('work', command), context).toMatchObject({
            status: 0,
            stderr: expect.stringMatching(/^(\d+ new orphan changesets\n)?$/),
          });
          expect(undoState(box, 'work'), context).toEqual(state);
          expect(box.shoal('work', 'status', '--all', '--copies'), context).toBe(state.status);
        };
        for (const { step, before, after } of done.toReversed()) {
          if (after !== now) putFiles(after);
          expectState('undo', step, before);
          now = before;
        }
        for (const { step, before, after } of done) {
          if (before !== now) putFiles(before);
          expectState('redo', step, after);
          now = after;
        }
        expect(box.tryShoal('work', 'redo').stderr).toBe('nothing to redo\n');
        box.shoal('work', 'verify');
        box.hg('work', 'log', '--patch');
      }),
      { ...seeded(1), endOnFailure: true, unbiased: true },
    );
  },
);
