import {
  EVERY_FILE,
  type FileKey,
  isShoalError,
  type Node,
  NULL_NODE,
  pathToText,
  type RepoPath,
  type Rev,
  ROOT_PATH,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { applyDelta, encodeDelta, parseDelta } from '@shoal/delta';
import type { RevlogHome } from '../revlog/home.ts';
import { type Ancestry, Revlog } from '../revlog/revlog.ts';
import type { Transaction } from '../transaction/transaction.ts';
import { FlatManifest } from './flat.ts';
import type { FolderTexts, Manifest, ManifestEdits, ManifestEntry, ManifestLog } from './manifest.ts';

/** The revlog of flat manifests. */
export class FlatManifestLog extends Revlog implements ManifestLog {
  readonly hasTrees = false;

  constructor(home: RevlogHome) {
    super(home, '00manifest', 'manifest');
  }

  read(node: Node, texts?: FolderTexts): Manifest {
    return new FlatManifest(texts?.(ROOT_PATH, node) ?? this.text(this.rev(node)), labelOf(node));
  }

  added(node: Node, scope = EVERY_FILE): ManifestEntry[] {
    if (node === NULL_NODE) return [];
    const rev = this.rev(node);
    const [p1] = this.parents(rev);
    return (
      this.addedByDelta(rev, p1)?.filter(({ path }) => scope.matches(path)) ??
      [...this.read(this.node(p1)).diff(this.read(node), scope)].flatMap(({ after }) => after ?? [])
    );
  }

  /** The edits are its delta, so nothing is compared. */
  addEdited(transaction: Transaction, ancestry: Ancestry, edits: ManifestEdits): Node {
    const source = labelOf(ancestry.p1);
    const before = this.text(this.rev(ancestry.p1));
    const delta = encodeDelta(new FlatManifest(before, source).hunksFor(edits));
    return this.node(this.add(transaction, { ...ancestry, text: applyDelta(before, delta, source), delta }));
  }

  newFolders(): FileKey[] {
    return [];
  }

  folderLog(folder: RepoPath): Revlog {
    throw new ShoalError(
      'state',
      `cannot take a tree manifest of '${pathToText(folder)}' into a repository of flat manifests`,
    );
  }

  private addedByDelta(rev: Rev, parent: Rev): ManifestEntry[] | undefined {
    const stored = this.storedDelta(rev);
    if (stored?.base !== parent) return undefined;
    const source = labelOf(this.node(rev));
    try {
      const hunks = parseDelta(stored.delta, this.size(parent), source);
      return hunks.flatMap(({ data }) => [...new FlatManifest(data, source).entries()]);
    } catch (error) {
      // A delta that cuts through lines is valid, only not readable on its own.
      if (isShoalError(error, 'corrupt')) return undefined;
      throw error;
    }
  }
}

function labelOf(node: Node): string {
  return `manifest ${shortNode(node)}`;
}
