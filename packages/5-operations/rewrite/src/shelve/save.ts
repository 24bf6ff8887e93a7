import { type Context, encodeText, NULL_REV, pathToText, type RepoPath, type Rev, writeAtomically } from '@shoal/core';
import { moveLinknodesAwayFrom, writeBundle } from '@shoal/exchange';
import { commitDate, INTERNAL, Phases, SECRET } from '@shoal/history';
import { diffBytes, exportPatches } from '@shoal/inspect';
import { INTERNAL_PHASE, type Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { addChangeset, type NewChangeset } from '../commit/changeset.ts';
import type { WorkingSnapshot } from '../commit/snapshot.ts';
import { makeShelfFolder, shelfFile, writeShelfNode } from './shelves.ts';

export const SHELVE_USER = 'shelve@localhost';
const CONTEXT_LINES = 3;
/** The changeset extra that lists the files that were untracked, separated by NUL. */
export const UNKNOWN_FILES = 'shelve_unknown';

interface TemporaryFields {
  readonly message: string;
  readonly branch: string;
  readonly date?: string | undefined;
  readonly unknown?: readonly RepoPath[];
}

/** A changeset that is in the history only while shelve or unshelve needs it. */
export function temporaryChangeset(
  repo: Repo,
  parent: Rev,
  snapshot: WorkingSnapshot,
  { message, branch, date, unknown = [] }: TemporaryFields,
): NewChangeset {
  const extra = new Map([
    ['internal', 'shelve'],
    ['branch', branch],
  ]);
  if (unknown.length > 0) extra.set(UNKNOWN_FILES, unknown.map(pathToText).join('\0'));
  return {
    ...snapshot,
    parents: [parent, NULL_REV],
    user: SHELVE_USER,
    date: commitDate(repo.config, date),
    description: message,
    extra,
    phase: temporaryPhase(repo),
  };
}

/** With the internal phase, the changesets of shelves stay in the history, hidden. Otherwise they are taken out again. */
export function temporaryPhase({ config, requirements }: Repo): number {
  return requirements.has(INTERNAL_PHASE) && config.get('shelve.store') === 'internal' ? INTERNAL : SECRET;
}

/**
 * Each of `drafts` stands on the one before, and the last is the shelf. Unless they are internal, they exist only within a
 * transaction that is never committed.
 */
export async function saveShelf(
  repo: Repo,
  name: string,
  [draft, ...above]: readonly [NewChangeset, ...NewChangeset[]],
  beforeWriting: () => void,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  using transaction = repo.store.transaction();
  const countBefore = changelog.length;
  let rev = await addChangeset(repo, transaction, draft, context);
  for (const next of above) rev = await addChangeset(repo, transaction, { ...next, parents: [rev, NULL_REV] }, context);
  const unpublished = new Set(new Phases(repo).unpublished());
  const [oldest = rev] = unpublished;
  const revs: Rev[] = [];
  for (const ancestor of ancestors(changelog, [rev])) {
    if (ancestor < oldest) break;
    if (unpublished.has(ancestor)) revs.unshift(ancestor);
  }
  // The changeset is rolled back but its file revisions stay, so they must not keep it as their linknode.
  const added = revs.filter((one) => one >= countBefore);
  if (added.length > 0 && draft.phase !== INTERNAL) await moveLinknodesAwayFrom(repo, added, context);
  beforeWriting();
  makeShelfFolder(repo);
  await writeBundle(repo, shelfFile(repo, name, 'hg'), revs, { withoutShallowFiles: true }, context);
  for await (const { preamble, files } of exportPatches(
    repo,
    [rev],
    { git: true, noLargeBinary: true, context: CONTEXT_LINES, switchParent: false },
    context,
  )) {
    writeAtomically(shelfFile(repo, name, 'patch'), Buffer.concat([encodeText(preamble), diffBytes(files)]));
  }
  writeShelfNode(repo, name, changelog.node(rev));
  if (draft.phase === INTERNAL) transaction.commit();
}
