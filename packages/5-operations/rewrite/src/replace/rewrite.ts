import { moveWorkingCopy, reparent } from '@shoal/checkout';
import { type Context, ignoringIoErrors, type Node, silentContext, toRev } from '@shoal/core';
import { moveLinknodesAwayFrom } from '@shoal/exchange';
import { obsolescenceOf, setWorkingBranch, transact } from '@shoal/history';
import { clearIntent, declareIntent, type Intent, isCheckedOut, type Repo, readIntent } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import type { Replacements } from './markers.ts';
import { replaceChangesets, writesMarkers } from './replace.ts';

export interface Rewrite {
  readonly replacements: Replacements;
  /** The working copy's new parent, if not the last successor of its present one. */
  readonly parent?: Node;
  /** Whether the files stay as they are, so that what the new parent lacks becomes uncommitted changes. */
  readonly keepsFiles?: boolean;
  readonly note?: string | undefined;
}

/**
 * Rewrites changesets in memory. `build` adds the new ones, in one transaction, and gives `undefined` if there is nothing to
 * do. Then the working copy moves, once, and the old changesets leave. After a kill there is the old stack, or the new one
 * and an intent that `recover` finishes. The caller holds both locks.
 */
export async function runRewrite(
  repo: Repo,
  operation: string,
  context: Context,
  build: (transaction: Transaction) => Promise<Rewrite | undefined>,
): Promise<boolean> {
  const [from] = repo.dirstate.parents();
  const intent = await transact(repo, operation, context, (transaction) =>
    unlinkingOnFailure(repo, async () => {
      const rewrite = await build(transaction);
      if (!rewrite) return undefined;
      const { replacements, parent = replacements.get(from)?.at(-1) ?? from, keepsFiles = false } = rewrite;
      if (writesMarkers(repo)) await replaceChangesets(repo, replacements, { operation, note: rewrite.note }, context);
      const declared = {
        kind: 'rewrite',
        operation,
        replaced: [...replacements],
        from,
        to: parent,
        keepsFiles,
      } as const;
      declareIntent(repo.layout, declared);
      return declared;
    }),
  ).catch((error: unknown) => {
    clearUnlessCommitted(repo);
    throw error;
  });
  if (!intent) return false;
  await finishRewrite(repo, intent, context);
  clearIntent(repo.layout);
  repo.resources.noteChange(repo, 'commit');
  return true;
}

type RewriteIntent = Extract<Intent, { kind: 'rewrite' }>;

/** Each step first checks that it still applies. */
export async function finishRewrite(repo: Repo, intent: RewriteIntent, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { operation, replaced, from, to, keepsFiles } = intent;
  if (!hasCommitted(repo, intent)) return;
  const dirstate = repo.dirstate.read();
  if (dirstate.p1 === from && to !== from && keepsFiles) {
    await reparent(repo, dirstate, changelog.rev(to), context);
    repo.dirstate.write(dirstate);
    setWorkingBranch(repo, changelog.read(changelog.rev(to)).branch);
  } else if (to !== from && [from, to].includes(dirstate.p1) && !isCheckedOut(repo, changelog.rev(to)))
    await moveWorkingCopy(repo, changelog.rev(to), 'keep', context, { sparesEqualFiles: true });
  if (!writesMarkers(repo))
    await replaceChangesets(repo, new Map(replaced.filter(([node]) => changelog.has(node))), { operation }, context);
}

function hasCommitted(repo: Repo, { replaced, to }: RewriteIntent): boolean {
  const { changelog } = repo.store;
  if (![to, ...replaced.flatMap(([, successors]) => successors)].every((node) => changelog.has(node))) return false;
  return (
    !writesMarkers(repo) ||
    replaced.every(([node]) => changelog.has(node) && obsolescenceOf(repo).obsolete.has(changelog.rev(node)))
  );
}

function clearUnlessCommitted(repo: Repo): void {
  const intent = readIntent(repo.layout);
  if (intent?.kind === 'rewrite' && !hasCommitted(repo, intent)) ignoringIoErrors(() => clearIntent(repo.layout));
}

/**
 * Runs `body`, which adds changesets to an open transaction. If it fails, those from `first` on are rolled back. Their file
 * revisions stay, and must not keep them as linknodes.
 */
export async function unlinkingOnFailure<Result>(
  repo: Repo,
  body: () => Promise<Result>,
  first = repo.store.changelog.length,
): Promise<Result> {
  try {
    return await body();
  } catch (error) {
    await unlinkFrom(repo, first);
    throw error;
  }
}

/** Call this before rolling back the changesets from `first` on. */
export function unlinkFrom(repo: Repo, first: number): Promise<void> {
  const added = Array.from({ length: repo.store.changelog.length - first }, (_, index) => toRev(first + index));
  return moveLinknodesAwayFrom(repo, added, silentContext());
}
