import {
  type Context,
  comparePaths,
  fileKeyId,
  LFS_FLAG,
  type Node,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  toRev,
} from '@shoal/core';
import { storeOwnRevisions } from '@shoal/exchange';
import { requireLfs } from '@shoal/files';
import {
  ARCHIVED,
  filesRemovedByChangeset,
  normalizeDescription,
  normalizeUser,
  PHASE_NAMES,
  Phases,
  PUBLIC,
} from '@shoal/history';
import { isSameEntry, type Repo, runHooks } from '@shoal/repo';
import {
  type ChangesetDate,
  DEFAULT_BRANCH,
  encodeChangeset,
  type ManifestEntry,
  type Transaction,
} from '@shoal/revlog';
import { type CommittedFile, type MergeExtras, type PlannedFile, planFiles } from './file-revisions.ts';
import { outsideEdits } from './outside-narrow.ts';

export interface NewChangeset {
  readonly parents: readonly [Rev, Rev];
  /** The files that may differ from the first parent. Those that turn out to be unchanged are left out. */
  readonly files: readonly CommittedFile[];
  readonly removed: readonly RepoPath[];
  readonly user: string;
  readonly date: ChangesetDate;
  readonly description: string;
  /** Includes `branch`, unless the branch is the default one. */
  readonly extra: ReadonlyMap<string, string>;
  /** The lowest phase that the changeset may have. By default `phases.new-commit` decides. */
  readonly phase?: number | undefined;
  /** The merge state's notes on each file. They must be given whenever there is a merge state. */
  readonly mergeExtras?: MergeExtras | undefined;
  /** The files outside a narrow clone that are to be as in the second parent, besides those in `mergeExtras`. */
  readonly mergedOutside?: readonly RepoPath[] | undefined;
}

/** Adds a changeset, unless it is there already, and runs the `pretxncommit` hooks. The working copy plays no part. */
export async function addChangeset(
  repo: Repo,
  transaction: Transaction,
  draft: NewChangeset,
  context: Context,
): Promise<Rev> {
  const { changelog } = repo.store;
  const note = (text: string) => context.emit({ kind: 'note', text });
  const user = normalizeUser(draft.user);
  const [p1, p2] = [changelog.node(draft.parents[0]), changelog.node(draft.parents[1])];
  const linkRev = toRev(changelog.length);

  const outside = outsideEdits(repo, draft);
  const manifests = [repo.manifest(draft.parents[0]), repo.manifest(draft.parents[1])] as const;
  const sorted = draft.files.toSorted((a, b) => comparePaths(a.path, b.path));
  if (sorted.length + draft.removed.length + outside.size > 0) note('committing files:');
  for (const path of [...sorted.map((file) => file.path), ...outside.keys()].sort()) note(checkedName(path));
  const planned = await planFiles(repo, sorted, manifests, draft.mergeExtras, context);
  const changed = planned.filter(({ path, flag, raw }) => raw || flag !== (manifests[0].get(path)?.flag ?? flag));
  const files = [
    ...changed.map(({ path }) => path),
    ...filesRemovedByChangeset(repo, draft.parents, draft.removed),
    ...outside.keys(),
  ];
  const edits = new Map<RepoPath, ManifestEntry | undefined>([
    ...outside,
    ...planned.map((file) => [file.path, file] as const),
    ...draft.removed.map((path) => [path, undefined] as const),
  ]);
  const manifest = addManifest(repo, transaction, draft.parents, edits, files.length > 0, context);

  note('committing changelog');
  const description = normalizeDescription(draft.description);
  const text = encodeChangeset({
    manifest,
    user,
    date: draft.date,
    extra: storedExtra(draft.extra),
    files,
    description,
  });
  const rev = changelog.add(transaction, { p1, p2, linkRev, text });
  storeFiles(repo, transaction, planned, rev);

  const phases = new Phases(repo);
  if (rev === linkRev || phases.of(rev) !== PUBLIC) {
    const phase = draft.phase ?? PHASE_NAMES.indexOf(repo.config.get('phases.new-commit'));
    if (phases.of(rev) === ARCHIVED) phases.lower([rev], phase);
    phases.raise([rev], phase);
    phases.save(transaction);
  }
  await runHooks(repo, 'pretxncommit', { node: changelog.node(rev), ...parentVariables(repo, draft.parents) }, context);
  return rev;
}

/** The `parent1` and `parent2` variables of the commit hooks. */
export function parentVariables(repo: Repo, [p1, p2]: readonly [Rev, Rev]): { parent1: string; parent2: string } {
  const { changelog } = repo.store;
  return { parent1: changelog.node(p1), parent2: p2 === NULL_REV ? '' : changelog.node(p2) };
}

/** Manifests and changesets list one file on each line, so a name cannot hold a line break. */
function checkedName(path: RepoPath): string {
  const name = pathToText(path);
  if (!/[\0\n\r]/.test(path)) return name;
  throw new ShoalError('input', `'\\n' and '\\r' disallowed in filenames: ${JSON.stringify(name)}`);
}

function storedExtra(extra: ReadonlyMap<string, string>): Map<string, string> {
  const branch = extra.get('branch') ?? '';
  if (['.', 'null', 'tip'].includes(branch)) throw new ShoalError('input', `the name '${branch}' is reserved`);
  return new Map([...extra].filter(([key]) => key !== 'branch' || (branch !== '' && branch !== DEFAULT_BRANCH)));
}

/** A changeset that lists no file and changes no entry shares its first parent's manifest. */
function addManifest(
  repo: Repo,
  transaction: Transaction,
  parents: readonly [Rev, Rev],
  edits: ReadonlyMap<RepoPath, ManifestEntry | undefined>,
  listsFiles: boolean,
  context: Context,
): Node {
  const { changelog, manifests } = repo.store;
  const [p1, p2] = [changelog.read(parents[0]).manifest, changelog.read(parents[1]).manifest];
  const before = manifests.read(p1);
  if (!listsFiles && [...edits].every(([path, after]) => isSameEntry(before.get(path), after))) return p1;
  context.emit({ kind: 'note', text: 'committing manifest' });
  return manifests.addEdited(transaction, { p1, p2, linkRev: toRev(changelog.length) }, edits);
}

function storeFiles(repo: Repo, transaction: Transaction, planned: readonly PlannedFile[], linkRev: Rev): void {
  const { files, store } = repo;
  if (planned.some(({ raw }) => raw && raw.flags & LFS_FLAG)) requireLfs(repo);
  for (const { path, node, p1, p2, raw } of planned)
    if (raw && 'bytes' in raw && !files.isShallow(path))
      store.filelog(path).addRaw(transaction, { node, p1, p2, linkRev }, raw);
  const linknode = store.changelog.node(linkRev);
  function* blobs() {
    for (const { path, node, p1, p2, source, raw } of planned) {
      if (!raw || !files.isShallow(path)) continue;
      const key = { path, node };
      const entry = { node, p1: source?.node ?? p1, p2, linknode, copyFrom: source?.path };
      yield { key, raw, ancestry: files.ancestry(key, new Map([[fileKeyId(key), entry]])) };
    }
  }
  storeOwnRevisions(repo, transaction, blobs());
}
