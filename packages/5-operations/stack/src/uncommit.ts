import { changedPaths, refuseOutsideCheckout } from '@shoal/checkout';
import { type Context, NULL_REV, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { Phases } from '@shoal/history';
import type { Matcher } from '@shoal/match';
import { type Repo, runOperation } from '@shoal/repo';
import { addChangeset, refuseToReplace, runRewrite } from '@shoal/rewrite';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { changesBetween } from './changes.ts';
import { type FieldOptions, fieldsAfter } from './fields.ts';

export interface UncommitOptions extends FieldOptions {
  readonly patterns: FilePatterns;
  /** Keep a changeset even if nothing is left in it. */
  readonly keep: boolean | undefined;
  readonly allowsChanges: boolean;
}

/** Takes files out of the working copy's parent, and leaves their changes uncommitted. Returns false if none matched. */
export function uncommit(repo: Repo, options: UncommitOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { config, store } = repo;
    const { changelog } = store;
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    const hasNames = (options.patterns.patterns?.length ?? 0) > 0;
    const rev = parentToRewrite(repo, 'uncommit');
    if (!options.allowsChanges && !config.get('experimental.uncommitondirtywdir')) {
      const changed = await changedPaths(repo, context);
      if (changed.some((path) => !hasNames || matcher.files.includes(path)))
        throw new ShoalError('state', 'uncommitted changes', {
          hint: 'requires --allow-dirty-working-copy to uncommit',
        });
    }
    const [old, [base, other]] = [changelog.read(rev), changelog.parents(rev)];
    if (other !== NULL_REV) throw new ShoalError('input', 'cannot uncommit merge changeset');
    refuseUnchangedNames(repo, rev, matcher);
    const isKept = hasNames || (options.keep ?? config.get('experimental.uncommit.keep'));
    const leaving = old.files.filter((path) => matcher.matches(path));
    if (leaving.length === 0) {
      context.emit({ kind: 'status', text: 'nothing to uncommit' });
      return false;
    }
    refuseOutsideCheckout(repo, leaving, 'uncommit');
    // Patterns that leave some files out keep a changeset for those.
    const isDropped = !isKept && leaving.length === old.files.length;
    return runRewrite(repo, 'uncommit', context, async (transaction) => {
      const changes = await changesBetween(repo, base, rev, context, (path) => !matcher.matches(path));
      if (!isDropped && changes.files.length + changes.removed.length === 0)
        context.emit({ kind: 'status', text: 'note: keeping empty commit' });
      const draft = {
        ...fieldsAfter(repo, old, options),
        ...changes,
        parents: [base, NULL_REV] as const,
        phase: new Phases(repo).of(rev),
      };
      const parent = changelog.node(isDropped ? base : await addChangeset(repo, transaction, draft, context));
      return {
        replacements: new Map([[changelog.node(rev), isDropped ? [] : [parent]]]),
        parent,
        keepsFiles: true,
        note: options.note,
      };
    });
  });
}

/** The working copy's only parent, if it may be rewritten. */
export function parentToRewrite(repo: Repo, verb: string): Rev {
  const [rev, second] = repo.workingParents();
  if (rev === NULL_REV)
    throw new ShoalError('input', `cannot ${verb} the null revision`, { hint: 'no changeset checked out' });
  if (second !== NULL_REV) throw new ShoalError('state', `cannot ${verb} changesets while merging`);
  refuseToReplace(repo, [rev], verb);
  return rev;
}

function refuseUnchangedNames(repo: Repo, rev: Rev, { files }: Matcher): void {
  const changed = repo.store.changelog.read(rev).files;
  const isChanged = (name: RepoPath) =>
    name === '' || changed.some((path) => path === name || path.startsWith(`${name}/`));
  for (const path of files.filter((name) => !isChanged(name)).sort()) {
    const state = repo.manifest(rev).get(path)
      ? 'not changed'
      : repo.workingCopy.view().lstat(path)
        ? 'untracked'
        : undefined;
    throw new ShoalError('input', `cannot uncommit "${pathToText(path)}"`, {
      hint: state ? `file was ${state} in working directory parent` : 'file does not exist',
    });
  }
}
