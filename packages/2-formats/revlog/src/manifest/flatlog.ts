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
import { type RevisionLinks, Revlog } from '../revlog/revlog.ts';
import type { SharedRevlogState } from '../revlog/shared-revlog-state.ts';
import type { Transaction } from '../transaction/transaction.ts';
import { FlatManifest } from './flat.ts';
import type { FolderTexts, Manifest, ManifestEdits, ManifestEntry, ManifestLog } from './manifest.ts';

/**
 * The fulltext cache is skipped for a smaller manifest, or one that takes less work than this many small deltas,
 * because it is quick to rebuild.
 */
const SMALLEST_CACHED_FULLTEXT = 512 << 10;
const MIN_WORK_FOR_FULLTEXT_CACHE = 32;
/** A stored text of this size costs as much to unpack as one more small delta does. */
const BYTES_PER_DELTA = 8 << 10;

/** The revlog of flat manifests. */
export class FlatManifestLog extends Revlog implements ManifestLog {
  readonly hasTrees = false;
  /** What rebuilding texts has cost so far, counted in small deltas. */
  private work = 0;

  constructor(shared: SharedRevlogState) {
    super(shared, '00manifest', 'manifest');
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

  /** The edits are stored directly as the delta, so no texts are compared. */
  addEdited(transaction: Transaction, links: RevisionLinks, edits: ManifestEdits): Node {
    const source = labelOf(links.p1);
    const before = this.text(this.rev(links.p1));
    const delta = encodeDelta(new FlatManifest(before, source).hunksFor(edits));
    return this.node(this.add(transaction, { ...links, text: applyDelta(before, delta, source), delta }));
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

  updateFulltextCache(wanted: () => Node): void {
    if (this.work < MIN_WORK_FOR_FULLTEXT_CACHE) return;
    const node = wanted();
    const text = super.cachedText(this.rev(node));
    const { fulltextCache } = this.shared;
    if (text && text.length >= SMALLEST_CACHED_FULLTEXT && fulltextCache.node !== node) fulltextCache.write(node, text);
  }

  protected override cachedText(rev: Rev): Buffer | undefined {
    const text = super.cachedText(rev) ?? this.fromFulltextCache(rev);
    if (!text) this.work += 1 + this.storedLength(rev) / BYTES_PER_DELTA;
    return text;
  }

  private fromFulltextCache(rev: Rev): Buffer | undefined {
    const [{ fulltextCache }, node] = [this.shared, this.node(rev)];
    if (fulltextCache.node !== node) return undefined;
    const text = fulltextCache.text(this.size(rev));
    if (!text || hashRevision(...this.parentNodes(rev), text) !== node) return void fulltextCache.discard();
    this.cacheText(node, text);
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
      // A delta whose hunks are not whole lines is valid, but cannot be parsed without its base.
      if (isShoalError(error, 'corrupt')) return undefined;
      throw error;
    }
  }
}

function labelOf(node: Node): string {
  return `manifest ${shortNode(node)}`;
}
