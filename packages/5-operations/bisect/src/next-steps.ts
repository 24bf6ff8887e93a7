import { isShoalError, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { narrow } from './narrow.ts';
import { readBisectState } from './state.ts';

/**
 * The changesets that a bisect would test next, after either verdict on the working copy's parent. There are none if no
 * bisect is under way, if the working copy has left it, or if its state is damaged.
 */
export function nextBisectSteps(repo: Repo): Rev[] {
  const { changelog } = repo.store;
  const marks = readMarks(repo);
  if (!marks) return [];
  const [tested] = repo.workingParents();
  const narrowed = ({ good, bad }: Pick<typeof marks, 'good' | 'bad'>) =>
    good.length > 0 && bad.length > 0 ? narrow(changelog, { good, bad, skip: marks.skip }) : undefined;
  const now = narrowed(marks);
  if (now && !now.suspects.includes(tested)) return [];
  const after = [
    narrowed({ good: [...marks.good, tested], bad: marks.bad }),
    narrowed({ good: marks.good, bad: [...marks.bad, tested] }),
  ];
  return after.flatMap((step) => step?.next ?? []);
}

function readMarks(repo: Repo): Record<'good' | 'bad' | 'skip', Rev[]> | undefined {
  try {
    const state = readBisectState(repo);
    const revsOf = (mark: keyof typeof state) => state[mark].map((node) => repo.store.changelog.rev(node));
    return { good: revsOf('good'), bad: revsOf('bad'), skip: revsOf('skip') };
  } catch (error) {
    if (isShoalError(error, 'corrupt', 'not-found')) return undefined;
    throw error;
  }
}
