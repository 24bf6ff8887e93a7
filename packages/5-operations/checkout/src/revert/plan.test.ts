import { emptyStatus } from '@shoal/status';
import { normalEntry, unstampedEntry } from '@shoal/worktree';
import { expect, test } from 'vitest';
import { planRevert } from './plan.ts';

const ADDED = unstampedEntry({ tracked: true, inFirstParent: false, fromMerge: false });
const REMOVED = unstampedEntry({ tracked: false, inFirstParent: true, fromMerge: false });

/** `target` lists the target's files. Without `local`, the target is the parent. Without `named`, every file matches. */
function plan({ target, changes, local, entries = {}, named }) {
  const steps = planRevert({
    entries: new Map(Object.entries(entries)),
    manifest: new Map(target.map((path) => [path, { path }])),
    matcher: { matches: (path) => named?.includes(path) ?? true, isExact: (path) => named?.includes(path) ?? false },
    changes: { ...emptyStatus(), ...changes },
    local: { ...emptyStatus(), ...(local ?? changes) },
    isParent: !local,
  });
  return steps.map(({ path, action, backup }) => `${action} ${path}, backup ${backup}`);
}

test('a revert to the parent undoes each kind of change, and backs up what may exist nowhere else', () => {
  const changes = { modified: ['edited'], added: ['added'], removed: ['removed'], deleted: ['missing'] };
  expect(plan({ target: ['edited', 'removed', 'missing'], changes, entries: { added: ADDED } })).toEqual([
    'forget added, backup never',
    'revert edited, backup always',
    'revert missing, backup always',
    'undelete removed, backup if-different',
  ]);
});

test('a revert to another revision backs up only uncommitted contents', () => {
  const changes = { modified: ['clean', 'edited'], added: ['later', 'later-edited'], removed: ['earlier'] };
  const local = { modified: ['edited', 'later-edited'] };
  expect(plan({ target: ['clean', 'edited', 'earlier'], changes, local })).toEqual([
    'revert clean, backup never',
    'add earlier, backup if-different',
    'revert edited, backup always',
    'remove later, backup never',
    'drop later-edited, backup always',
  ]);
});

test('reverting the new name brings back the source of a rename, but not that of a copy', () => {
  const scene = { target: ['old'], changes: { added: ['new'] }, named: ['new'] };
  const copied = { ...ADDED, copySource: 'old' };
  expect(plan({ ...scene, entries: { new: copied, old: REMOVED } })).toEqual([
    'forget new, backup never',
    'undelete old, backup if-different',
  ]);
  expect(plan({ ...scene, entries: { new: copied, old: normalEntry() } })).toEqual(['forget new, backup never']);
});
