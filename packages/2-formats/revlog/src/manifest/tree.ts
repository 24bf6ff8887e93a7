import {
  childPath,
  EVERY_FILE,
  type Node,
  NULL_NODE,
  parentPath,
  pathFromLatin1,
  type RepoPath,
  ROOT_PATH,
  type Scope,
} from '@shoal/core';
import { isAbsentTree, type Manifest, type ManifestChange, type ManifestEntry } from './manifest.ts';
import { FOLDER_FLAG, nameOfTreeKey, type Tree, type TreeItem } from './tree-format.ts';

export type ReadTree = (folder: RepoPath, node: Node) => Tree;

const NO_ITEMS: Tree = new Map();

/**
 * The items of the folder that `item` refers to. A missing folder is empty. The result is shared, so do not change it.
 */
export function openFolder(read: ReadTree, folder: RepoPath, item: TreeItem | undefined): Tree {
  return item?.inline ?? (item && item.node !== NULL_NODE ? read(folder, item.node) : NO_ITEMS);
}

/** Reads a folder's revision only when a look-up or a walk enters that folder. */
export class TreeManifest implements Manifest {
  private readonly root: TreeItem;

  /** No tree of a folder outside `stored` is read. */
  constructor(
    node: Node,
    private readonly read: ReadTree,
    private readonly stored = EVERY_FILE,
  ) {
    this.root = { node, flag: FOLDER_FLAG };
  }

  get(path: RepoPath): ManifestEntry | undefined {
    if (isAbsentTree(path)) return entryOfTree(path, this.item(pathFromLatin1(path.slice(0, -1))));
    return entryOf(path, this.tree(parentPath(path)).get(lastName(path)));
  }

  *entries(folder = ROOT_PATH, scope = EVERY_FILE): Generator<ManifestEntry> {
    for (const { after } of this.changes(this, folder, undefined, this.item(folder), scope)) if (after) yield after;
  }

  diff(other: TreeManifest, scope = EVERY_FILE): Generator<ManifestChange> {
    return this.changes(other, ROOT_PATH, this.root, other.root, scope);
  }

  private item(folder: RepoPath): TreeItem | undefined {
    return folder === ROOT_PATH ? this.root : this.tree(parentPath(folder)).get(`${lastName(folder)}/`);
  }

  private tree(folder: RepoPath): Tree {
    const item = this.item(folder);
    return this.isAbsent(folder, item) ? NO_ITEMS : openFolder(this.read, folder, item);
  }

  private isAbsent(folder: RepoPath, item: TreeItem | undefined): boolean {
    return item !== undefined && !item.inline && folder !== ROOT_PATH && this.stored.visit(folder) === 'none';
  }

  private *changes(
    other: TreeManifest,
    folder: RepoPath,
    from: TreeItem | undefined,
    to: TreeItem | undefined,
    scope: Scope,
  ): Generator<ManifestChange> {
    const coverage = scope.visit(folder);
    if (coverage === 'none' || isSame(from, to)) return;
    if (this.isAbsent(folder, from) || this.isAbsent(folder, to)) {
      const path = pathFromLatin1(`${folder}/`);
      yield { path, before: entryOfTree(path, from), after: entryOfTree(path, to) };
      return;
    }
    const inner = coverage === 'all' ? EVERY_FILE : scope;
    const [ours, theirs] = [openFolder(this.read, folder, from), openFolder(other.read, folder, to)];
    for (const key of differingKeys(ours, theirs)) {
      const [path, before, after] = [childPath(folder, nameOfTreeKey(key)), ours.get(key), theirs.get(key)];
      if (key.endsWith('/')) yield* this.changes(other, path, before, after, inner);
      else if (inner.matches(path)) yield { path, before: entryOf(path, before), after: entryOf(path, after) };
    }
  }
}

function differingKeys(ours: Tree, theirs: Tree): string[] {
  const keys: string[] = [];
  for (const [key, item] of ours) if (!isSame(item, theirs.get(key))) keys.push(key);
  for (const key of theirs.keys()) if (!ours.has(key)) keys.push(key);
  return keys.sort();
}

function isSame(a: TreeItem | undefined, b: TreeItem | undefined): boolean {
  return a?.node === b?.node && a?.flag === b?.flag && a?.inline === b?.inline;
}

function entryOf(path: RepoPath, item: TreeItem | undefined): ManifestEntry | undefined {
  return item && item.flag !== FOLDER_FLAG ? { path, node: item.node, flag: item.flag } : undefined;
}

function entryOfTree(path: RepoPath, item: TreeItem | undefined): ManifestEntry | undefined {
  return item && { path, node: item.node, flag: '' };
}

function lastName(path: RepoPath): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
