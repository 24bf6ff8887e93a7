import type { Context } from '@shoal/core';
import { openHeads, visibleView, workingBranch } from '@shoal/history';
import type { Repo } from '@shoal/repo';

/** Tells a user who pulled without `--update` which command to run next. */
export function suggestNextStep(repo: Repo, addedHeads: number, context: Context): void {
  const suggest = (text: string) => context.emit({ kind: 'status', text: `(run ${text})` });
  if (addedHeads <= 0) {
    if (!repo.config.get('commands.update.requiredest')) suggest("'shoal update' to get a working copy");
    return;
  }
  const onBranch = openHeads(repo, visibleView(repo).branchHeads().get(workingBranch(repo)) ?? []).length;
  if (onBranch <= 1) suggest("'shoal heads' to see heads");
  else suggest(`'shoal heads${onBranch === addedHeads + 1 ? '' : ' .'}' to see heads, 'shoal merge' to merge`);
}
