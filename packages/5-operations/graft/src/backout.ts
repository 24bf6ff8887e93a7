import { describeCounts, graft, merge, moveWorkingCopy, refuseUncommitted } from '@shoal/checkout';
import { type Context, NULL_REV, type RepoPath, type Rev, ShoalError, shortNode, withHint } from '@shoal/core';
import { commitDate, refuseUnrecovered, setWorkingBranch, workingBranch } from '@shoal/history';
import { type Repo, refuseOutsideChanges, runOperation } from '@shoal/repo';
import { isAncestor, type ManifestChange } from '@shoal/revlog';
import { commit, refuseSubrepos } from '@shoal/rewrite';
import { type FilePatterns, selectRevision } from '@shoal/select';
import { nameOf } from './select.ts';

export interface BackoutOptions {
  /** A revset. */
  readonly rev: string;
  /** For a merge, the parent to go back to. */
  readonly parent?: string | undefined;
  /** Commit on top of `rev`, and merge that with the working copy's parent. */
  readonly merge?: boolean | undefined;
  readonly noCommit?: boolean | undefined;
  readonly tool?: string | undefined;
  /** The files to commit. The others stay changed in the working copy. */
  readonly patterns?: FilePatterns | undefined;
  readonly message?: string | undefined;
  readonly edit?: boolean | undefined;
  readonly user?: string | undefined;
  readonly date?: string | undefined;
  /** Formats a path for the messages. */
  readonly show: (path: RepoPath) => string;
}

const WAY_ON =
  "the backout is in the working copy: use 'shoal commit' to record it, or 'shoal update --clean .' to discard it";

/** Makes a changeset that reverses an earlier one. False if conflicts remain, or if that changes nothing. */
export function backout(repo: Repo, options: BackoutOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const status = (text: string) => context.emit({ kind: 'status', text });
    commitDate(repo.config, options.date);
    refuseUnrecovered(repo);
    refuseSubrepos(repo.dirstate.read());
    await refuseUncommitted(repo, context);
    const [start] = repo.workingParents();
    const rev = await selectRevision(repo, options.rev, context);
    if (!isAncestor(changelog, rev, start))
      throw new ShoalError('input', 'cannot backout change that is not an ancestor');
    const parent = await parentToRestore(repo, rev, options.parent, context);
    refuseOutsideChanges(repo, parent, rev, 'backout');

    if (!(await reverse(repo, rev, parent, options, context))) {
      status("use 'shoal resolve' to retry unresolved file merges");
      return false;
    }
    const short = shortNode(changelog.node(rev));
    if (options.noCommit) {
      status(`changeset ${short} backed out, don't forget to commit.`);
      return true;
    }
    const { patterns, user, date, message = `Backed out changeset ${short}`, tool } = options;
    const edit = options.edit || options.message === undefined;
    const node = await commit(repo, { patterns, user, date, message, edit, purpose: 'backout' }, context).catch(
      (error: unknown) => Promise.reject(withHint(error, WAY_ON)),
    );
    if (!node) return false;
    const added = nameOf(repo, changelog.rev(node));
    status(`changeset ${added} backs out changeset ${nameOf(repo, rev)}`);
    if (!options.merge || rev === start) return true;
    await moveWorkingCopy(repo, start, 'discard', context);
    status(`merging with changeset ${added}`);
    return (await merge(repo, { rev: node, tool, labels: [] }, context)).unresolved === 0;
  });
}

async function parentToRestore(repo: Repo, rev: Rev, named: string | undefined, context: Context): Promise<Rev> {
  const { changelog } = repo.store;
  const [p1, p2] = changelog.parents(rev);
  if (p1 === NULL_REV) throw new ShoalError('input', 'cannot backout a change with no parents');
  if (named === undefined) {
    if (p2 !== NULL_REV) throw new ShoalError('input', 'cannot backout a merge changeset');
    return p1;
  }
  if (p2 === NULL_REV) throw new ShoalError('input', 'cannot use --parent on non-merge changeset');
  const chosen = await selectRevision(repo, named, context);
  if (chosen === p1 || chosen === p2) return chosen;
  const [short, child] = [chosen, rev].map((one) => shortNode(changelog.node(one)));
  throw new ShoalError('input', `${short} is not a parent of ${child}`);
}

/**
 * Merges the change from `rev` to `parent` into the working copy, and returns whether no conflict remains. On top of
 * `rev` itself hg reverts the files, and names each. A merge gives the same files, and reaches those outside a sparse
 * checkout too.
 */
async function reverse(repo: Repo, rev: Rev, parent: Rev, options: BackoutOptions, context: Context): Promise<boolean> {
  const status = (text: string) => context.emit({ kind: 'status', text });
  const request = { rev: parent, base: rev, labels: [], tool: options.tool } as const;
  if (!options.merge && repo.workingParents()[0] !== rev) {
    const counts = await graft(repo, { ...request, copiesSince: 'none' }, context);
    status(describeCounts(counts));
    return counts.unresolved === 0;
  }
  if (repo.workingParents()[0] !== rev) {
    const branch = workingBranch(repo);
    await moveWorkingCopy(repo, rev, 'discard', context);
    setWorkingBranch(repo, branch);
  }
  const changes = [...repo.manifest(rev).diff(repo.manifest(parent))];
  const verbOf = ({ before, after }: ManifestChange) => (!after ? 'removing' : before ? 'reverting' : 'adding');
  const withoutNotes: Context = { ...context, emit: (event) => event.kind === 'note' || context.emit(event) };
  const { unresolved } = await graft(repo, { ...request, copiesSince: rev }, withoutNotes);
  for (const verb of ['removing', 'reverting', 'adding'] as const)
    for (const { path } of changes.filter((change) => verbOf(change) === verb)) status(`${verb} ${options.show(path)}`);
  return unresolved === 0;
}
