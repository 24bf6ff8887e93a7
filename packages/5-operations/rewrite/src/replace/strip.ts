import { hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  type Context,
  describeError,
  type Node,
  NULL_REV,
  type RepoLayout,
  type Rev,
  removeDurably,
  ShoalError,
  shortNode,
  silentContext,
  syncPath,
  toRev,
} from '@shoal/core';
import { applyBundle, moveLinknodesAwayFrom, writeBundle } from '@shoal/exchange';
import {
  exclusiveMarkers,
  forgetBranchHeadsFrom,
  Phases,
  readBookmarks,
  readMarkers,
  removeMarkers,
  STRIP_BACKUP_FOLDER,
  stripTempBundle,
  writeBookmarks,
} from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { descendants, type Filelog, type Transaction } from '@shoal/revlog';
import { restoreSurvivors } from './survivors.ts';

export interface StripOptions {
  /** The last part of the backup bundle's name, such as `amend` or `rebase`. Without it there is no backup. */
  readonly backup?: string | undefined;
  /** Otherwise the obsolescence markers that only the stripped changesets need go too. */
  readonly keepsMarkers?: boolean;
}

const DIGEST_DIGITS = 8;
/** hg trusts these caches as long as their tip is unchanged, but a strip can change the revisions below that tip. */
const TIP_KEYED_CACHE = /^(branch|tags)\d/;

/**
 * Removes `roots` and their descendants, and moves their bookmarks to the newest parent that stays. Later changesets,
 * the survivors, are bundled and added again under new numbers, so keep nodes across the call. The caller holds both
 * locks, has no transaction open, and has moved the working copy off the stripped changesets. No hook runs.
 */
export async function strip(
  repo: Repo,
  roots: readonly Rev[],
  { backup, keepsMarkers }: StripOptions,
  context: Context,
): Promise<void> {
  const { changelog, manifests } = repo.store;
  // An interrupted strip is finished first: its bundle is about to be overwritten, and its changesets may descend from
  // `roots`.
  await restoreSurvivors(repo);
  const toStrip = [...descendants(changelog, roots)];
  const [first] = toStrip;
  if (first === undefined) return;
  if (repo.workingParents().some((parent) => toStrip.includes(parent))) {
    throw new ShoalError('state', "cannot strip the working copy's parent");
  }
  const nodes = toStrip.map((rev) => changelog.node(rev));
  const markers = exclusiveMarkers(readMarkers(repo), nodes, (node) => changelog.has(node));
  if (backup !== undefined) await backUp(repo, roots, toStrip, backup, context);
  await repo.recorder?.beforeStrip(toStrip);
  await moveLinknodesAwayFrom(repo, toStrip, context);
  const later = range(first, changelog.length);
  const inside = repo.narrowScope;
  const paths = new Set(later.flatMap((rev) => changelog.read(rev).files.filter((path) => inside.matches(path))));
  const filelogs = [...paths].filter((path) => !repo.files.isShallow(path)).map((path) => repo.store.filelog(path));
  const folders = new Set(
    later.flatMap((rev) => manifests.newFolders(changelog.read(rev).manifest).map(({ path }) => path)),
  );
  const folderLogs = [...folders].map((path) => manifests.folderLog(path));
  const tails = [changelog, manifests, ...folderLogs, ...filelogs].map((revlog) => ({
    revlog,
    from: revlog === changelog ? first : revlog.firstLinkedFrom(first),
  }));
  const gone = new Set(toStrip);
  const survivors = [...new Set([...later, ...tails.flatMap(linkRevsOf)])]
    .filter((rev) => !gone.has(rev))
    .sort((a, b) => a - b);
  const survivorsFile = stripTempBundle(repo.layout);
  if (survivors.length > 0) {
    makeFolder(dirname(survivorsFile));
    await writeBundle(
      repo,
      survivorsFile,
      survivors,
      { compression: 'none', withPhases: true, withoutShallowFiles: true },
      context,
    );
  }

  const sizes = tails.flatMap(({ revlog, from }) => revlog.sizesBefore(from));
  removeHgCaches(repo.layout);
  forgetBranchHeadsFrom(repo, first);
  moveBookmarksOff(repo, gone);
  await truncateAndRestore(repo, sizes, survivors.length > 0 ? survivorsFile : undefined);
  removeDurably(survivorsFile);
  if (markers.size === 0 || keepsMarkers) return;
  using transaction = repo.store.transaction();
  removeMarkers(repo, transaction, markers);
  transaction.commit();
}

/** Saves `revs`, which ascend from `roots`, with their phases and markers. */
export async function backUp(
  repo: Repo,
  roots: readonly Rev[],
  revs: readonly Rev[],
  topic: string,
  context: Context,
): Promise<void> {
  const nodeOf = (rev: Rev) => repo.store.changelog.node(rev);
  const file = backupFile(repo, nodeOf(roots.at(-1) ?? NULL_REV), revs.map(nodeOf), topic);
  makeFolder(dirname(file));
  await writeBundle(repo, file, revs, { withPhases: true, withMarkers: true }, context);
  context.emit({ kind: 'status', text: `saved backup bundle to ${file}` });
}

function makeFolder(folder: string): void {
  if (fs.mkdirSync(folder, { recursive: true })) syncPath(dirname(folder));
}

/** Where hg puts a backup bundle. The name differs for each set of changesets. */
export function backupFile({ layout }: Repo, named: Node, nodes: readonly Node[], topic: string): string {
  const digest = hash('sha1', nodes.toSorted().join(''));
  return join(layout.hg, STRIP_BACKUP_FOLDER, `${shortNode(named)}-${digest.slice(0, DIGEST_DIGITS)}-${topic}.hg`);
}

function range(from: number, to: number): Rev[] {
  return Array.from({ length: to - from }, (_, index) => toRev(from + index));
}

/** A revlog need not be in the order of its changesets, so its tail may hold revisions of earlier ones. */
function linkRevsOf({ revlog, from }: { revlog: Filelog; from: Rev }): Rev[] {
  return range(from, revlog.length).map((rev) => revlog.linkRev(rev));
}

function removeHgCaches(layout: RepoLayout): void {
  const folder = layout.hgCache;
  for (const name of fs.existsSync(folder) ? fs.readdirSync(folder) : []) {
    if (TIP_KEYED_CACHE.test(name)) fs.rmSync(join(folder, name), { force: true });
  }
}

/** This runs before the truncation, since a bookmark on a missing changeset is dropped. */
function moveBookmarksOff(repo: Repo, gone: ReadonlySet<Rev>): void {
  const bookmarks = readBookmarks(repo);
  const onStripped = [...bookmarks].filter(([, rev]) => gone.has(rev));
  if (onStripped.length === 0) return;
  const parents = [...gone].flatMap((rev) => repo.store.changelog.parents(rev)).filter((rev) => !gone.has(rev));
  const newest = parents.sort((a, b) => a - b).at(-1) ?? NULL_REV;
  for (const [name] of onStripped) bookmarks.set(name, newest === NULL_REV ? repo.workingParents()[0] : newest);
  using transaction = repo.store.transaction();
  writeBookmarks(repo, transaction, bookmarks);
  transaction.commit();
}

/** Ctrl-C is ignored here, because halfway through, the survivors exist only in their bundle. */
async function truncateAndRestore(
  repo: Repo,
  sizes: Parameters<Transaction['truncate']>[0],
  survivorsFile: string | undefined,
): Promise<void> {
  try {
    using transaction = repo.store.transaction();
    transaction.truncate(sizes);
    repo.store.refresh();
    if (survivorsFile) await applyBundle(repo, transaction, survivorsFile, {}, silentContext());
    new Phases(repo).save(transaction);
    transaction.commit();
  } catch (error) {
    if (!survivorsFile) throw error;
    throw new ShoalError('io', `strip failed: ${describeError(error)}`, {
      hint: `fix the problem, then run 'shoal recover' to bring back the changesets in ${survivorsFile}`,
      cause: error,
    });
  }
}
