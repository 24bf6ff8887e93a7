import { setParents } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev } from '@shoal/core';
import { commitDate, DRAFT, Phases, setWorkingBranch, TOPIC_EXTRAS } from '@shoal/history';
import { matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { commitWorkingCopy, type NewChangeset } from '@shoal/rewrite';
import type { RebaseState } from './state.ts';

export interface RebasedMerge {
  /** The changeset whose merge the working copy holds. */
  readonly rev: Rev;
  readonly p2: Rev;
  readonly state: RebaseState;
  /** Whether the rebase stopped after the merge, so that the user may have changed any file. */
  readonly wasStopped: boolean;
  /** In place of the message of `rev`. */
  readonly message?: string;
  readonly edit?: boolean | undefined;
}

/** What `hg graft` records of where a changeset came from, and its topic. */
const INHERITED_EXTRAS = ['source', 'intermediate-source', ...TOPIC_EXTRAS];
const HASH = /\b[0-9a-f]{6,40}\b/g;

/**
 * Commits the working copy with the user, date and message of `rev`. Returns `undefined` if nothing is left to commit.
 */
export function commitRebased(
  repo: Repo,
  { rev, p2, state, wasStopped, message, edit }: RebasedMerge,
  context: Context,
): Promise<Rev | undefined> {
  const { changelog } = repo.store;
  const [first, second] = repo.workingParents();
  const dirstate = repo.dirstate.read();
  // A kill during a merge tool leaves `rev` as the second parent.
  if (second !== p2) {
    setParents(dirstate, dirstate.p1, changelog.node(p2), repo.manifest(first));
    repo.dirstate.write(dirstate);
  }
  // Every file that the merge touched has a non-normal entry, so status need not check the others.
  const touched = { ...matchFiles(dirstate.entries.nonNormal().map(([path]) => path)), files: [] };
  if (state.keepBranches) setWorkingBranch(repo, changelog.read(rev).branch);
  const { description, ...fields } = rebasedFields(repo, rev, state.results);
  const commit = {
    ...fields,
    dirstate,
    matcher: wasStopped || p2 !== NULL_REV ? undefined : touched,
    message: message ?? description,
    edit,
    purpose: `rebase.${state.collapse ? 'collapse' : p2 === NULL_REV ? 'normal' : 'merge'}`,
  };
  return commitWorkingCopy(repo, commit, context);
}

/** What the rebased copy of `rev` records besides its files, its parents and its branch. */
export function rebasedFields(
  repo: Repo,
  rev: Rev,
  results: RebaseState['results'],
): Omit<NewChangeset, 'parents' | 'files' | 'removed'> {
  const { changelog } = repo.store;
  const { user, date, description, extra } = changelog.read(rev);
  return {
    user,
    date: repo.config.get('rewrite.update-timestamp') ? commitDate(repo.config, 'now') : date,
    description: withNewHashes(repo, description, results),
    extra: new Map([
      ['rebase_source', changelog.node(rev)],
      ...[...extra].filter(([key]) => INHERITED_EXTRAS.includes(key)),
    ]),
    phase: Math.max(new Phases(repo).of(rev), DRAFT),
  };
}

/** Replaces the hash of each already rebased changeset in a message with the hash of its successor. */
export function withNewHashes(repo: Repo, message: string, results: ReadonlyMap<Rev, Rev | undefined>): string {
  const { changelog } = repo.store;
  return message.replace(HASH, (prefix) => {
    const [named, ambiguous] = changelog.findPrefix(prefix);
    const result = named !== undefined && ambiguous === undefined ? results.get(named) : undefined;
    return result === undefined ? prefix : changelog.node(result).slice(0, prefix.length);
  });
}
