import type { ManifestEntry } from '@shoal/revlog';
import { flagOfMode } from '@shoal/worktree';
import type { InspectedFile } from './inspect.ts';

export type Action =
  | 'keep'
  | 'write'
  | 'remove'
  /** Only the executable bit changes, so local edits can stay. */
  | 'set-mode'
  /** The file is already as the target has it. */
  | 'adopt'
  /** Stop tracking it, and leave the disk alone. */
  | 'forget'
  /** Both sides changed it. */
  | 'needs-merge'
  | 'in-the-way';

export type UpdatePlan = Readonly<Record<Action, InspectedFile[]>>;

/** Decides what happens to each file. With `clean`, local changes are given up. */
export function planUpdate(files: readonly InspectedFile[], clean: boolean): UpdatePlan {
  const plan: UpdatePlan = {
    keep: [],
    write: [],
    remove: [],
    'set-mode': [],
    adopt: [],
    forget: [],
    'needs-merge': [],
    'in-the-way': [],
  };
  const rewritten = files.filter(({ before, after }) => before && after && before.node !== after.node);
  const rewrittenPaths = new Set(rewritten.map(({ path }) => path));
  for (const file of files) {
    // hg carries a change over to a local copy of the file.
    const followsSource =
      file.state === 'changed' && file.entry?.copySource && rewrittenPaths.has(file.entry.copySource);
    plan[clean ? overwrite(file) : followsSource ? 'needs-merge' : carryOver(file)].push(file);
  }
  return plan;
}

export function isLocalChange({ state }: InspectedFile): boolean {
  return state === 'changed' || state === 'missing' || state === 'removed';
}

/** The target wins, but what was never committed is not deleted. */
function overwrite({ state, before, after, entry, stats }: InspectedFile): Action {
  const isCommitted = state === 'leftover' || entry?.state === 'n' || entry?.state === 'm';
  if (!after) return stats && isCommitted ? 'remove' : 'forget';
  const change = state === 'clean' && before ? difference(before, after) : 'contents';
  return change === 'contents' ? 'write' : change === 'mode' ? 'set-mode' : 'keep';
}

function carryOver(file: InspectedFile): Action {
  const { state, before, after, stats, hasTargetContents } = file;
  if (state === 'clean' || state === 'leftover') return overwrite(file);
  if (!after) return state !== 'changed' ? 'forget' : before ? 'needs-merge' : 'keep';
  const change = before ? difference(before, after) : 'contents';
  if (change === 'nothing') return 'keep';
  if (state === 'untracked') return hasTargetContents ? 'write' : 'in-the-way';
  if (state === 'absent' || (state === 'missing' && !before)) return 'write';
  if (change === 'mode') return stats?.isSymbolicLink() ? 'needs-merge' : 'set-mode';
  return state === 'changed' && hasTargetContents && stats && flagOfMode(stats.mode) === after.flag
    ? 'adopt'
    : 'needs-merge';
}

function difference(before: ManifestEntry, after: ManifestEntry): 'nothing' | 'mode' | 'contents' {
  if (before.node !== after.node) return 'contents';
  if (before.flag === after.flag) return 'nothing';
  return before.flag === 'l' || after.flag === 'l' ? 'contents' : 'mode';
}
