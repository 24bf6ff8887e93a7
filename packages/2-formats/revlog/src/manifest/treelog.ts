import {
  childPath,
  EVERY_FILE,
  type FileKey,
  type Node,
  NULL_NODE,
  parentPath,
  pathToText,
  type RepoPath,
  type Rev,
  ROOT_PATH,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { LRUCache } from 'lru-cache';
import type { RevisionLinks } from '../revlog/revisions.ts';
import { Revlog } from '../revlog/revlog.ts';
import type { SharedRevlogState } from '../revlog/shared-revlog-state.ts';
import type { Transaction } from '../transaction/transaction.ts';
import type { FolderTexts, Manifest, ManifestEdits, ManifestEntry, ManifestLog } from './manifest.ts';
import { manifestLeftOut, narrowManifest, tracksNothing } from './narrow.ts';
import { openFolder, type ReadTree, TreeManifest } from './tree.ts';
import { encodeTree, FOLDER_FLAG, nameOfTreeKey, parseTree, type Tree, type TreeItem } from './tree-format.ts';

const MAX_OPEN_FOLDERS = 512;
const MAX_CACHED_ITEMS = 200_000;

type Parents = readonly [TreeItem | undefined, TreeItem | undefined];

/** One commit's edits, by the folder that they are in. Every folder above an edit has an entry, if only an empty one. */
interface Commit {
  readonly transaction: Transaction;
  readonly linkRev: Rev;
  readonly edits: ReadonlyMap<RepoPath, ReadonlyMap<string, TreeItem | undefined>>;
}

/** The revlogs of tree manifests. */
export class TreeManifestLog extends Revlog implements ManifestLog {
  readonly hasTrees = true;
  private readonly folderLogs: LRUCache<RepoPath, Revlog>;
  private readonly stored = treeReader((folder, node) => {
    const log = this.folderLog(folder);
    return log.text(log.rev(node));
  });

  constructor(shared: SharedRevlogState) {
    super(shared, '00manifest', 'folder');
    this.folderLogs = new LRUCache({
      max: MAX_OPEN_FOLDERS,
      memoMethod: (folder) => new Revlog(shared, `meta/${folder}/00manifest`, 'folder'),
    });
  }

  isLeftOut(node: Node): boolean {
    return tracksNothing(this.shared.inside()) && !this.has(node);
  }

  read(node: Node, texts?: FolderTexts): Manifest {
    if (this.isLeftOut(node)) return this.read(NULL_NODE);
    return narrowManifest(new TreeManifest(node, texts ? treeReader(texts) : this.stored), this.shared.inside());
  }

  readStored(node: Node): Manifest {
    if (this.isLeftOut(node)) throw manifestLeftOut();
    return new TreeManifest(node, this.stored, this.shared.inside());
  }

  added(node: Node, scope = EVERY_FILE): ManifestEntry[] {
    if (this.isLeftOut(node)) return [];
    const [p1] = this.parentNodes(this.rev(node));
    return [...this.read(p1).diff(this.read(node), scope)].flatMap(({ after }) => after ?? []);
  }

  entryOf(node: Node, path: RepoPath): ManifestEntry | undefined {
    return this.read(node).get(path);
  }

  changedNodes(node: Node, paths: readonly RepoPath[]): (Node | undefined)[] {
    const manifest = this.read(node);
    return paths.map((path) => manifest.get(path)?.node);
  }

  addEdited(transaction: Transaction, links: RevisionLinks, edits: ManifestEdits): Node {
    const commit = { transaction, linkRev: links.linkRev, edits: byFolder(edits) };
    const tree = this.edited(commit, ROOT_PATH, [folderItem(links.p1), folderItem(links.p2)]);
    return this.node(this.add(transaction, { ...links, text: encodeTree(tree) }));
  }

  newFolders(node: Node, enters?: (folder: RepoPath) => boolean): FileKey[] {
    if (this.isLeftOut(node)) return [];
    const found: FileKey[] = [];
    const inside = this.shared.inside();
    const search = (folder: RepoPath, item: TreeItem, parents: Parents): void => {
      const [first, second] = this.openBoth(folder, parents);
      for (const [key, child] of openFolder(this.stored, folder, item)) {
        if (child.flag !== FOLDER_FLAG || child.inline) continue;
        const earlier = [first.get(key), second.get(key)] as const;
        if (earlier.some((other) => other?.node === child.node)) continue;
        const path = childPath(folder, nameOfTreeKey(key));
        if (enters?.(path) === false) continue;
        // With some narrowspecs hg keeps trees that are outside, and those must be stripped and restored like the rest.
        if (inside.visit(path) === 'none' && !this.folderLog(path).has(child.node)) continue;
        found.push({ path, node: child.node });
        search(path, child, earlier);
      }
    };
    const [p1, p2] = this.parentNodes(this.rev(node));
    search(ROOT_PATH, folderItem(node), [folderItem(p1), folderItem(p2)]);
    return found;
  }

  /** Does nothing: a folder's text is small, so it is never slow to rebuild. */
  updateFulltextCache(): void {}

  folderLog(folder: RepoPath): Revlog {
    return folder === ROOT_PATH ? this : this.folderLogs.memo(folder);
  }

  private openBoth(folder: RepoPath, [p1, p2]: Parents): [Tree, Tree] {
    return [openFolder(this.stored, folder, p1), openFolder(this.stored, folder, p2)];
  }

  /** Applies the edits to the first parent's folder, and writes the subfolders that change. */
  private edited(commit: Commit, folder: RepoPath, parents: Parents): Tree {
    const [first, second] = this.openBoth(folder, parents);
    const tree = new Map(first);
    const unwritten = [...first].flatMap(([key, { inline }]) => (inline ? [[key, undefined] as const] : []));
    for (const [key, file] of new Map([...unwritten, ...(commit.edits.get(folder) ?? [])])) {
      const item = key.endsWith('/')
        ? this.writeFolder(commit, childPath(folder, nameOfTreeKey(key)), [first.get(key), second.get(key)])
        : file;
      if (item) tree.set(key, item);
      else tree.delete(key);
    }
    return tree;
  }

  /**
   * Unlike the root, a folder whose text equals a parent's reuses that parent's revision. An empty folder is dropped.
   */
  private writeFolder(commit: Commit, folder: RepoPath, parents: Parents): TreeItem | undefined {
    // Only the first commit on a flat manifest comes here, since it gives every folder a tree.
    if (this.shared.inside().visit(folder) === 'none')
      throw new ShoalError(
        'unsupported',
        `cannot write the tree manifest of '${pathToText(folder)}/', which is outside the narrow clone`,
      );
    const tree = this.edited(commit, folder, parents);
    if (tree.size === 0) return undefined;
    const [log, text] = [this.folderLog(folder), encodeTree(tree)];
    const nodes = parents.flatMap((parent) => (parent && !parent.inline ? parent.node : []));
    const same = nodes.find((node) => log.text(log.rev(node)).equals(text));
    const [p1 = NULL_NODE, p2 = NULL_NODE] = nodes;
    return folderItem(same ?? log.node(log.add(commit.transaction, { p1, p2, linkRev: commit.linkRev, text })));
  }
}

function treeReader(texts: FolderTexts): ReadTree {
  // The size is capped so that the most recent folder stays cached, however large it is.
  const sizeCalculation = (tree: Tree) => Math.min(tree.size + 1, MAX_CACHED_ITEMS / 2);
  const trees = new LRUCache<string, Tree>({ maxSize: MAX_CACHED_ITEMS, sizeCalculation });
  return (folder, node) => {
    const known = trees.get(node + folder);
    if (known) return known;
    const tree = parseTree(texts(folder, node), `manifest ${shortNode(node)} of '${pathToText(folder)}/'`);
    trees.set(node + folder, tree);
    return tree;
  };
}

function folderItem(node: Node): TreeItem {
  return { node, flag: FOLDER_FLAG };
}

function byFolder(edits: ManifestEdits): Commit['edits'] {
  const folders = new Map<RepoPath, Map<string, TreeItem | undefined>>();
  const enter = (path: RepoPath, suffix: string, item: TreeItem | undefined): void => {
    const folder = parentPath(path);
    const items = folders.get(folder) ?? new Map();
    if (items.size === 0 && folder !== ROOT_PATH) enter(folder, '/', undefined);
    folders.set(folder, items.set(path.slice(path.lastIndexOf('/') + 1) + suffix, item));
  };
  for (const [path, file] of edits) enter(path, '', file && { node: file.node, flag: file.flag });
  return folders;
}
