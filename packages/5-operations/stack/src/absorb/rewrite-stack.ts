import { type Context, fileContents, type Node, NULL_REV, type RepoPath, type Rev, shortNode } from '@shoal/core';
import { areSameContents, copySourceOf, peekFiles, readRevisions } from '@shoal/files';
import {
  activeBookmark,
  Phases,
  readBookmarks,
  setActiveBookmark,
  setWorkingBranch,
  workingBranch,
  writeBookmarks,
} from '@shoal/history';
import { pointerOf, type Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { addChangeset, type CommittedFile, refuseToReplace, runRewrite, writesMarkers } from '@shoal/rewrite';
import { withNewHashes } from '../rebase/commit.ts';
import type { FixedFile } from './file-fixup.ts';
import type { Stack } from './file-history.ts';

type NewFiles = ReadonlyMap<RepoPath, CommittedFile>;

/** Writes the stack again with the fixed files, and leaves the working files as they are. Returns false if none differs. */
export async function rewriteStack(
  repo: Repo,
  stack: Stack,
  files: readonly FixedFile[],
  context: Context,
): Promise<boolean> {
  const { changelog } = repo.store;
  const first = stack.revs.findIndex((rev) => newFilesIn(rev, files).size > 0);
  if (first < 0) return false;
  const revs = stack.revs.slice(first);
  refuseToReplace(repo, revs, 'absorb');
  const branch = workingBranch(repo);
  await runRewrite(repo, 'absorb', context, async (transaction) => {
    /** A changeset that was dropped has no result. */
    const results = new Map<Rev, Rev | undefined>();
    let parent = stack.revs[first - 1] ?? stack.base;
    for (const rev of revs) {
      const result = await rewriteOne(repo, transaction, { stack, rev, parent, files, results }, context);
      results.set(rev, result);
      parent = result ?? parent;
    }
    moveBookmarks(repo, transaction, results, context);
    const replacements = new Map(
      [...results].map(([rev, result]): [Node, Node[]] => [
        changelog.node(rev),
        result === undefined ? [] : [changelog.node(result)],
      ]),
    );
    return { replacements, parent: changelog.node(parent), keepsFiles: true };
  });
  // A branch name that is not committed yet stays, as the other edits do.
  if (workingBranch(repo) !== branch) setWorkingBranch(repo, branch);
  return true;
}

/** The files whose contents are to be different in `rev`. */
function newFilesIn(rev: Rev, files: readonly FixedFile[]): NewFiles {
  const changed = new Map<RepoPath, CommittedFile>();
  for (const { inStack, texts, fixed } of files) {
    const file = inStack.get(rev);
    const contents = file && fixed[file.version];
    if (contents && !texts[file.version]?.equals(contents))
      changed.set(file.path, { path: file.path, flag: file.flag, contents });
  }
  return changed;
}

interface Step {
  readonly stack: Stack;
  readonly rev: Rev;
  readonly parent: Rev;
  readonly files: readonly FixedFile[];
  readonly results: ReadonlyMap<Rev, Rev | undefined>;
}

async function rewriteOne(
  repo: Repo,
  transaction: Transaction,
  step: Step,
  context: Context,
): Promise<Rev | undefined> {
  const { changelog } = repo.store;
  const { rev, parent, files, results } = step;
  const [old, changed] = [changelog.read(rev), newFilesIn(rev, files)];
  const report = (outcome: string) => context.emit({ kind: 'note', text: `${nameOf(repo, rev)}: ${outcome}` });
  const isEmptied = await becomesEmpty(repo, step, changed, context);
  if (isEmptied && repo.config.get('rewrite.empty-successor') !== 'keep') {
    report('became empty and was dropped');
    return undefined;
  }
  const extra = new Map([...old.extra, ['branch', old.branch]]);
  if (writesMarkers(repo) && repo.config.get('absorb.add-noise')) extra.set('absorb_source', changelog.node(rev));
  const draft = {
    ...(await filesOf(repo, step, changed, context)),
    parents: [parent, NULL_REV] as const,
    user: old.user,
    date: old.date,
    description: withNewHashes(repo, old.description, results),
    extra,
    phase: new Phases(repo).of(rev),
  };
  const result = await addChangeset(repo, transaction, draft, context);
  const count = changed.size > 0 ? `${changed.size} file(s) changed, ` : '';
  report(`${count}became ${isEmptied ? 'empty as ' : ''}${nameOf(repo, result)}`);
  return result;
}

async function filesOf(repo: Repo, { stack, rev, files }: Step, changed: NewFiles, context: Context) {
  const { changelog } = repo.store;
  const [[oldParent], paths] = [changelog.parents(rev), changelog.read(rev).files];
  const entries = paths.flatMap((path) => stack.entries.get(rev, path) ?? []);
  const own = new Map<RepoPath, CommittedFile>();
  for await (const [{ path, flag, node }, revision] of readRevisions(repo, entries, context)) {
    const source = copySourceOf(repo, revision)?.path;
    // A revision that only gets a new mode here still names the source that it was copied from earlier.
    const copySource = source && stack.entries.get(oldParent, path)?.node !== node ? source : undefined;
    const contents =
      changed.get(path)?.contents ?? pointerOf(revision) ?? fileContents(repo.files.applyFlagProcessors(revision));
    own.set(path, { path, flag, contents, copySource });
  }
  // A file that this changeset leaves alone comes fixed from its new parent, unless the fix starts here.
  const inherited = newFilesIn(oldParent, files);
  const others = [...changed.values()].filter(({ path }) => !own.has(path) && !inherited.has(path));
  return { files: [...own.values(), ...others], removed: paths.filter((path) => !own.has(path)) };
}

/** Whether the fixes take back all that the changeset did. */
async function becomesEmpty(repo: Repo, { rev, parent }: Step, changed: NewFiles, context: Context): Promise<boolean> {
  const { changelog } = repo.store;
  const { files, branch, closesBranch } = changelog.read(rev);
  if (files.length === 0 || closesBranch || branch !== changelog.read(parent).branch) return false;
  if (!files.every((path) => changed.has(path))) return false;
  const pairs = files.flatMap((path) => {
    const [before, after] = [repo.manifest(parent).get(path), changed.get(path)];
    return before && after && before.flag === after.flag ? { ...before, after } : [];
  });
  if (pairs.length < files.length) return false;
  for await (const [{ after }, before] of peekFiles(repo, pairs, context))
    if (!areSameContents(before, after.contents)) return false;
  return true;
}

/** As in hg, the bookmarks of a changeset that is dropped are deleted. */
function moveBookmarks(repo: Repo, transaction: Transaction, results: Step['results'], { emit }: Context): void {
  const [bookmarks, active] = [readBookmarks(repo), activeBookmark(repo)];
  const moving = [...bookmarks].filter(([, rev]) => results.has(rev));
  for (const [name, rev] of moving) {
    const result = results.get(rev);
    if (result === undefined) bookmarks.delete(name);
    else bookmarks.set(name, result);
    const text =
      result === undefined
        ? `deleting bookmark ${name}`
        : `moving bookmark ${name} to ${repo.store.changelog.node(result)}`;
    emit({ kind: 'note', text });
  }
  if (moving.length > 0) writeBookmarks(repo, transaction, bookmarks);
  if (active !== undefined && !bookmarks.has(active)) transaction.afterCommit(() => setActiveBookmark(repo, undefined));
}

function nameOf({ store, config }: Repo, rev: Rev): string {
  const node = store.changelog.node(rev);
  return `${rev}:${config.get('ui.debug') ? node : shortNode(node)}`;
}
