import {
  type Context,
  checkpoint,
  type FileKey,
  type Node,
  NULL_NODE,
  type RepoPath,
  type Rev,
  type Scope,
} from '@shoal/core';
import { filesWithin, type Store } from '@shoal/revlog';

/** The revisions of one revlog to send, parents first, each with the first changeset that uses it. */
export type LinkRevs = Map<Node, Rev>;

export interface ChangegroupLinkRevs {
  readonly manifests: LinkRevs;
  readonly folders: Map<RepoPath, LinkRevs>;
  readonly files: Map<RepoPath, LinkRevs>;
}

export interface LinkRevOptions {
  /** Without this, every file is wanted. */
  readonly wants?: (path: RepoPath) => boolean;
  /** Files outside this are not wanted, and their manifests are not read to find them. */
  readonly scope?: Scope;
  /** The folders whose revisions are wanted. Without this, all are. */
  readonly enters?: (folder: RepoPath) => boolean;
  /**
   * Whether an ancestor of `rev` already introduced `key`. A merge or a change of flags lists such revisions, which
   * need not be sent.
   */
  readonly cameEarlier?: (key: FileKey, rev: Rev) => boolean;
}

const CHANGESETS_BETWEEN_CHECKPOINTS = 16;

/** The manifest and file revisions that the changesets `revs`, which ascend, introduce. */
export async function findLinkRevs(
  { changelog, manifests, inside }: Store,
  revs: readonly Rev[],
  { wants = () => true, scope = inside, enters, cameEarlier }: LinkRevOptions,
  context: Context,
): Promise<ChangegroupLinkRevs> {
  const links: ChangegroupLinkRevs = { manifests: new Map(), folders: new Map(), files: new Map() };
  const touched = new Set<RepoPath>();
  const manifestOf = new Map<Rev, Node>();
  const link = (logs: Map<RepoPath, LinkRevs>, { path, node }: FileKey, rev: Rev) => {
    const ofLog: LinkRevs = logs.get(path) ?? new Map();
    if (!ofLog.has(node)) logs.set(path, ofLog.set(node, rev));
  };
  for (const [index, rev] of revs.entries()) {
    if (index % CHANGESETS_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    const changeset = changelog.read(rev);
    const { manifest } = changeset;
    const parents = changelog.parents(rev);
    const wanted = filesWithin(changeset, scope).filter(wants);
    for (const path of wanted) touched.add(path);
    manifestOf.set(rev, manifest);
    const isShared = parents.some((parent) => (manifestOf.get(parent) ?? changelog.read(parent).manifest) === manifest);
    if (isShared || manifest === NULL_NODE || links.manifests.has(manifest) || manifests.isLeftOut(manifest)) continue;
    links.manifests.set(manifest, rev);
    for (const key of manifests.newFolders(manifest, enters)) link(links.folders, key, rev);
    // A changeset lists each file of which it makes a new revision.
    for (const key of wanted.length > 0 ? manifests.added(manifest, scope) : []) {
      const isNew = touched.has(key.path) && !links.files.get(key.path)?.has(key.node);
      if (isNew && !cameEarlier?.(key, rev)) link(links.files, key, rev);
    }
  }
  return links;
}
