import {
  EVERY_FILE,
  type FileKey,
  hashRevision,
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
import { type Ancestry, Revlog } from '../revlog/revlog.ts';
import type { RevlogHome } from '../revlog/shared-state.ts';
import type { Transaction } from '../transaction/transaction.ts';
import { FlatManifest } from './flat.ts';
import type { FolderTexts, Manifest, ManifestEdits, ManifestEntry, ManifestLog } from './manifest.ts';

/** A smaller manifest, or one that takes less work than this many small deltas, is quick to rebuild. */
const SMALLEST_SNAPSHOT = 512 << 10;
const FEWEST_DELTAS_FOR_SNAPSHOT = 32;
/** A stored text of this size costs as much to unpack as one more small delta does. */
const BYTES_PER_DELTA = 8 << 10;

/** The revlog of flat manifests. */
export class FlatManifestLog extends Revlog implements ManifestLog {
  readonly hasTrees = false;
  /** What rebuilding texts has cost so far, counted in small deltas. */
  private work = 0;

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

  keepSnapshot(wanted: () => Node): void {
    if (this.work < FEWEST_DELTAS_FOR_SNAPSHOT) return;
    const node = wanted();
    const text = super.atHand(this.rev(node));
    const { snapshot } = this.home;
    if (text && text.length >= SMALLEST_SNAPSHOT && snapshot.node !== node) snapshot.write(node, text);
  }

  protected override atHand(rev: Rev): Buffer | undefined {
    const text = super.atHand(rev) ?? this.fromSnapshot(rev);
    if (!text) this.work += 1 + this.storedLength(rev) / BYTES_PER_DELTA;
    return text;
  }

  private fromSnapshot(rev: Rev): Buffer | undefined {
    const [{ snapshot }, node] = [this.home, this.node(rev)];
    if (snapshot.node !== node) return undefined;
    const text = snapshot.text(this.size(rev));
    if (!text || hashRevision(...this.parentNodes(rev), text) !== node) return void snapshot.discard();
    this.remember(node, text);
    return text;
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
