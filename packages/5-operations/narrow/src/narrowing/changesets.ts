/** The local changesets that need what a narrowing drops. */
import { describeCounts, moveWorkingCopy } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, shortNode } from '@shoal/core';
import { storedRevlogs } from '@shoal/exchange';
import { moveBookmarksElsewhere } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, descendants } from '@shoal/revlog';
import { strip } from '@shoal/rewrite';
import { type Comparison, localChangesets } from '../comparison.ts';
import type { NarrowChange } from '../plan.ts';

const MOST_LISTED = 10;

/** They ascend, and include their descendants and hidden changesets. */
export function findAffected(repo: Repo, { after, dropped }: NarrowChange, comparison: Comparison): Rev[] {
  const { changelog, manifests } = repo.store;
  const isStored = storedRevlogs(after);
  const isAffected = (rev: Rev) => {
    const { files, manifest } = changelog.read(rev);
    if (files.some((path) => dropped.matches(path))) return true;
    // A merge can make a new tree without listing any file in it.
    const isMerge = changelog.parents(rev)[1] !== NULL_REV;
    return isMerge && manifests.newFolders(manifest).some(({ path }) => !isStored({ kind: 'tree', path }));
  };
  return [...descendants(changelog, localChangesets(repo, comparison, 'all').filter(isAffected))];
}

export function listAffected(repo: Repo, revs: readonly Rev[], context: Context): void {
  if (revs.length === 0) return;
  const status = (text: string) => context.emit({ kind: 'status', text });
  status('The following changeset(s) or their ancestors have local changes not on the remote:');
  const shown = repo.config.get('ui.verbose') ? revs : revs.slice(0, MOST_LISTED);
  for (const rev of shown) status(shortNode(repo.store.changelog.node(rev)));
  if (shown.length < revs.length) status(`...and ${revs.length - shown.length} more, use --verbose to list all`);
}

/** If the working copy is on one of `revs`, it loses its edits and goes to the newest ancestor that stays. */
export async function stripAffected(
  repo: Repo,
  revs: readonly Rev[],
  backup: boolean,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const gone = new Set(revs);
  const newestStaying = (from: Rev) => {
    for (const rev of ancestors(changelog, [from])) if (!gone.has(rev)) return rev;
    return NULL_REV;
  };
  const [parent] = repo.workingParents();
  if (gone.has(parent)) {
    const counts = await moveWorkingCopy(repo, newestStaying(parent), 'discard', context);
    context.emit({ kind: 'status', text: describeCounts(counts) });
  }
  const moves = new Map(revs.map((rev) => [changelog.node(rev), changelog.node(newestStaying(rev))]));
  context.emit({
    kind: 'status',
    text: backup ? 'moving unwanted changesets to backup' : 'deleting unwanted changesets',
  });
  await strip(repo, revs, { backup: backup ? 'narrow' : undefined, keepsMarkers: true }, context);
  moveBookmarksElsewhere(repo, moves);
}
