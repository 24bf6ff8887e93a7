/** Decides which files of a commit get a new revision, and with which parents. Both go into the changeset's hash. */

import type { StreamedContents } from '@shoal/cache';
import {
  type Context,
  type FileFlag,
  type FileKey,
  fileKeyId,
  hashRevision,
  LFS_FLAG,
  type Node,
  NULL_NODE,
  pathToText,
  type RawText,
  type RepoPath,
  toStoredText,
} from '@shoal/core';
import { areSameContents, type Contents, ensureLfsObjects, NodeHash, peekFiles } from '@shoal/files';
import { encodePointer, readFileChunks } from '@shoal/lfs';
import type { Repo } from '@shoal/repo';
import { isAncestor, type Manifest } from '@shoal/revlog';
import { encodeWorkingFile, isWorkingFile } from './large-file.ts';

export interface CommittedFile<Stored extends Contents = Contents> {
  readonly path: RepoPath;
  /** For a symbolic link, its target. An LFS object must be one that the clone has or can download, or a `WorkingFile`. */
  readonly contents: Stored;
  readonly flag: FileFlag;
  readonly copySource?: RepoPath | undefined;
  /** The file revision that the contents come from, if any. If a parent has that revision, it is reused. */
  readonly node?: Node;
}

/** What the merge state notes of each file, such as `merged` and `filenode-source`. */
export type MergeExtras = ReadonlyMap<RepoPath, ReadonlyMap<string, string>>;

/** The parents of a file revision. A copy has a source in place of its first parent. */
interface FileParents {
  readonly p1: Node;
  readonly p2: Node;
  readonly source?: FileKey;
}

export interface PlannedFile extends FileKey, FileParents {
  readonly flag: FileFlag;
  /** The text to store for a new revision. If it is `undefined`, `node` is a parent's revision. */
  readonly raw: RawText | StreamedContents | undefined;
}

/** Decides each file's revision. The parent revisions that the cache lacks are fetched in one batch. */
export async function planFiles(
  repo: Repo,
  files: readonly CommittedFile[],
  manifests: readonly [Manifest, Manifest],
  mergeExtras: MergeExtras | undefined,
  context: Context,
): Promise<PlannedFile[]> {
  const drafts = files.map((file) => ({ file, lineage: fileParentsOf(file, manifests, mergeExtras, context) }));
  const parents = drafts.flatMap(({ file, lineage: { p1, p2, source } }) =>
    [source ?? { path: file.path, node: p1 }, { path: file.path, node: p2 }]
      .filter(({ node }) => node !== NULL_NODE)
      .map((key) => ({ ...key, file })),
  );
  const unchanged = new Set<string>();
  for await (const [parent, contents] of peekFiles(repo, parents, context)) {
    if (parent.path === parent.file.path && areSameContents(contents, parent.file.contents))
      unchanged.add(fileKeyId(parent));
  }
  const planned: PlannedFile[] = [];
  for (const { file, lineage } of drafts) {
    const { path, flag } = file;
    const { p1, p2 } = lineage.source ? lineage : withoutAncestor(repo, path, lineage);
    const isReused = p2 === NULL_NODE && unchanged.has(fileKeyId({ path, node: p1 }));
    const stored = isReused
      ? { node: p1, raw: undefined }
      : await encodeRevision(repo, file, { ...lineage, p1, p2 }, context);
    planned.push({ ...lineage, ...stored, path, flag, p1, p2 });
  }
  return planned;
}

/** Runs the flag processors that apply to the file. The node does not depend on which ones do. */
async function encodeRevision(
  repo: Repo,
  { path, contents }: CommittedFile,
  { p1, p2, source }: FileParents,
  context: Context,
): Promise<{ node: Node; raw: RawText | StreamedContents }> {
  const { processors, objects } = repo.files;
  if (Buffer.isBuffer(contents)) {
    const text = toStoredText(contents, source);
    const node = hashRevision(p1, p2, text);
    return { node, raw: processors.write(processors.flagsFor(path, contents.length), text, { path, node }) };
  }
  if (isWorkingFile(contents)) return encodeWorkingFile(path, contents, [p1, p2], source);
  await ensureLfsObjects(repo, [{ ...contents, key: { path, node: p1 } }], context);
  objects.linkIntoClone(contents);
  const hash = new NodeHash([p1, p2], source);
  for await (const piece of readFileChunks(objects.own.fileOf(contents.oid), context.signal)) hash.add(piece);
  return { node: hash.finish(), raw: { flags: LFS_FLAG, bytes: encodePointer({ ...contents, source }) } };
}

function fileParentsOf(
  { path, copySource, node }: CommittedFile,
  [ours, theirs]: readonly [Manifest, Manifest],
  mergeExtras: MergeExtras | undefined,
  context: Context,
): FileParents {
  const [p1, p2] = [ours.get(path)?.node ?? NULL_NODE, theirs.get(path)?.node ?? NULL_NODE];
  if (node === p1 || node === p2) return { p1: node, p2: NULL_NODE };
  if (copySource !== undefined && copySource !== path) {
    const [here, there] = [ours.get(copySource), theirs.get(copySource)];
    // The source takes the place of the parent on its own side, and the other side's revision stays a parent.
    if (there && (p2 === NULL_NODE || !here)) return { p1: NULL_NODE, p2: p1, source: there };
    if (here) return { p1: NULL_NODE, p2, source: here };
    const text = `warning: can't find ancestor for '${pathToText(path)}' copied from '${pathToText(copySource)}'!`;
    context.emit({ kind: 'warning', text });
    return { p1, p2 };
  }
  const extras = mergeExtras?.get(path);
  if (p1 === NULL_NODE || (p2 !== NULL_NODE && extras?.get('filenode-source') === 'other'))
    return { p1: p2, p2: NULL_NODE };
  return { p1, p2: mergeExtras && extras?.get('merged') !== 'yes' ? NULL_NODE : p2 };
}

/** Drops a parent that is an ancestor of the other one. */
function withoutAncestor(repo: Repo, path: RepoPath, { p1, p2 }: FileParents): FileParents {
  if (p1 === NULL_NODE || p2 === NULL_NODE) return { p1, p2 };
  if (descendsFrom(repo, { path, node: p2 }, p1)) return { p1: p2, p2: NULL_NODE };
  return { p1, p2: descendsFrom(repo, { path, node: p1 }, p2) ? NULL_NODE : p2 };
}

/** Follows the history of one path only, and not copies. */
function descendsFrom(repo: Repo, key: FileKey, ancestor: Node): boolean {
  if (!repo.files.isShallow(key.path)) {
    const filelog = repo.store.filelog(key.path);
    return isAncestor(filelog, filelog.rev(ancestor), filelog.rev(key.node));
  }
  const entries = new Map(repo.files.ancestry(key, new Map()).map((entry) => [entry.node, entry]));
  const reached = new Set([key.node]);
  for (const node of reached) {
    const entry = entries.get(node);
    if (entry) reached.add(entry.p2).add(entry.copyFrom ? NULL_NODE : entry.p1);
  }
  return reached.has(ancestor);
}
