import { type Context, NULL_REV, ShoalError } from '@shoal/core';
import { type ChosenTexts, chooseTexts } from '@shoal/hunks';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { changesToCommit } from './working.ts';

/** Asks which of the uncommitted changes to take. If the answer is none, it says so and gives `undefined`. */
export async function chooseToCommit(repo: Repo, matcher: Matcher, context: Context): Promise<ChosenTexts | undefined> {
  const [parent, other] = repo.workingParents();
  if (other !== NULL_REV) throw new ShoalError('input', 'cannot partially commit a merge (use "shoal commit" instead)');
  if (!matcher.always) await changesToCommit(repo, repo.dirstate.read(), matcher, context);
  return unlessEmpty(await chooseTexts(repo, { from: parent, to: 'working', matcher }, context), context);
}

export function unlessEmpty(chosen: ChosenTexts, { emit }: Context): ChosenTexts | undefined {
  if (chosen.files.length + chosen.removed.length > 0) return chosen;
  emit({ kind: 'status', text: 'no changes to record' });
  return undefined;
}
