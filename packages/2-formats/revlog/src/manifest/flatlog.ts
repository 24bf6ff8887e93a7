import {
  EVERY_FILE,
  type FileKey,
  hashRevision,
  type Node,
  NULL_NODE,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  ROOT_PATH,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { applyDelta, encodeDelta, parseDelta } from '@shoal/delta';
import type { RevisionLinks } from '../revlog/revisions.ts';
import { Revlog } from '../revlog/revlog.ts';
import type { SharedRevlogState } from '../revlog/shared-revlog-state.ts';
import type { Transaction } from '../transaction/transaction.ts';
import { FileTracker, type ManifestDeltas } from './file-tracker.ts';
import { FlatManifest, isWholeLines } from './flat.ts';
import type { FolderTexts, Manifest, ManifestEdits, ManifestEntry, ManifestLog } from './manifest.ts';
import { manifestLeftOut, narrowManifest, tracksNothing, within } from './narrow.ts';

/**
 * The fulltext cache is skipped for a smaller manifest, or one that takes less work than this many small deltas,
 * because it is quick to rebuild.
 */
const SMALLEST_CACHED_FULLTEXT = 64 << 10;
const MIN_WORK_FOR_FULLTEXT_CACHE = 32;
/** A stored text of this size costs as much to unpack as one more small delta does. */
const BYTES_PER_DELTA = 8 << 10;

/** Each costs a pass over the deltas, so with more it is quicker to build the manifests. */
const MAX_TRACKED_FILES = 4;

/** The revlog of flat manifests. */
export class FlatManifestLog extends Revlog implements ManifestLog {
  readonly hasTrees = false;
  /** What rebuilding texts has cost so far, counted in small deltas. */
  private work = 0;
  private readonly trackers = new Map<RepoPath, FileTracker>();
  private trackedVersion = -1;

  constructor(shared: SharedRevlogState) {
    super(shared, '00manifest', 'manifest');
  }

  isLeftOut(node: Node): boolean {
    return tracksNothing(this.shared.inside()) && !this.has(node);
  }

  read(node: Node, texts?: FolderTexts): Manifest {
    if (this.isLeftOut(node)) return this.read(NULL_NODE);
    return narrowManifest(this.readStored(node, texts), this.shared.inside());
  }

  readStored(node: Node, texts?: FolderTexts): Manifest {
    if (this.isLeftOut(node)) throw manifestLeftOut();
    return new FlatManifest(texts?.(ROOT_PATH, node) ?? this.text(this.rev(node)), labelOf(node));
  }

  added(node: Node, scope = EVERY_FILE): ManifestEntry[] {
    if (node === NULL_NODE || this.isLeftOut(node)) return [];
    const rev = this.rev(node);
    const [p1] = this.parents(rev);
    const stored = this.deltaLines(rev);
    if (stored?.base === p1) return [...stored.lines.entries(ROOT_PATH, within(this.shared.inside(), scope))];
    return [...this.read(this.node(p1)).diff(this.read(node), scope)].flatMap(({ after }) => after ?? []);
  }

  changedNodes(node: Node, paths: readonly RepoPath[]): (Node | undefined)[] {
    const rev = this.isLeftOut(node) ? NULL_REV : this.rev(node);
    const stored = rev === NULL_REV ? undefined : this.deltaLines(rev);
    const lines = stored && narrowManifest(stored.lines, this.shared.inside());
    const nodes = paths.map((path) => lines?.get(path)?.node);
    if (stored && (nodes.every(Boolean) || this.parents(rev).includes(stored.base))) return nodes;
    const manifest = this.read(node);
    return paths.map((path) => manifest.get(path)?.node);
  }

  entryOf(node: Node, path: RepoPath): ManifestEntry | undefined {
    const { trackers, shared } = this;
    if (!shared.inside().matches(path)) return undefined;
    if (this.trackedVersion !== shared.loadVersion) trackers.clear();
    this.trackedVersion = shared.loadVersion;
    if (!trackers.has(path) && trackers.size < MAX_TRACKED_FILES) {
      const log: ManifestDeltas = {
        read: (rev) => new FlatManifest(this.text(rev), labelOf(this.node(rev))),
        size: (rev) => this.size(rev),
        chain: (rev, isKnown) => this.deltaChain(rev, isKnown),
      };
      trackers.set(path, new FileTracker(log, path));
    }
    const tracker = trackers.get(path);
    return tracker ? tracker.entryIn(this.rev(node)) : this.read(node).get(path);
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
    const rev = this.rev(wanted());
    // A command that read the parent too, as amend does, is likely to come again, and the parent's text serves both.
    const [p1] = this.parents(rev);
    const chosen = super.cachedText(p1) && this.storedDelta(rev)?.base === p1 ? p1 : rev;
    const [node, text] = [this.node(chosen), super.cachedText(chosen)];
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

  /**
   * The lines that the stored delta puts in. `undefined` if there is none, or if its hunks are not whole lines: that is
   * valid, but cannot be read without the base.
   */
  private deltaLines(rev: Rev): { base: Rev; lines: FlatManifest } | undefined {
    const stored = this.storedDelta(rev);
    if (!stored) return undefined;
    const source = `manifest ${rev}`;
    const hunks = parseDelta(stored.delta, this.size(stored.base), source);
    const texts = hunks.map(({ data }) => data).filter((data) => data.length > 0);
    if (!texts.every(isWholeLines)) return undefined;
    return { base: stored.base, lines: new FlatManifest(Buffer.concat(texts), source) };
  }
}

function labelOf(node: Node): string {
  return `manifest ${shortNode(node)}`;
}
