import type { Config } from '@shoal/config';
import {
  EVERY_FILE,
  ignoringError,
  type Node,
  NULL_REV,
  type RepoLayout,
  type RepoPath,
  type Rev,
  readLayout,
  type Scope,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { type Manifest, type ManifestEntry, Store } from '@shoal/revlog';
import { parseUrl, type RemoteUrl } from '@shoal/wire';
import { DirstateFile, diskWorkingCopy, type WorkingCopy } from '@shoal/worktree';
import { FileRevisions } from './file-store/revisions.ts';
import { RepoLocks } from './locks.ts';
import { MergeStateFolder } from './merge-state/folder.ts';
import { type Narrow, NarrowSpecFile } from './narrow.ts';
import { type OperationRecorder, withRecordedWrites } from './recorder.ts';
import { NARROW, RequirementsFile, SHALLOW, SPARSE, storeFormat } from './requirements.ts';
import type { Resources } from './resources.ts';

/** An open clone. Operations are functions that take one. */
export class Repo implements Disposable {
  readonly layout: RepoLayout;
  readonly requirements: RequirementsFile;
  readonly workingCopy: WorkingCopy;
  readonly dirstate: DirstateFile;
  readonly isShallow: boolean;
  readonly isNarrow: boolean;
  readonly store: Store;
  /** These two mean something only in a narrow clone. */
  readonly storeNarrowSpec: NarrowSpecFile;
  readonly workingNarrowSpec: NarrowSpecFile;
  readonly files: FileRevisions;
  readonly mergeState: MergeStateFolder;
  readonly locks: RepoLocks;
  /** A session sets this. The first operation calls it, so a command that only reads loads none of that code. */
  openRecorder: (() => Promise<OperationRecorder>) | undefined;
  recorder: OperationRecorder | undefined;

  /** `root` is absolute and holds no link. `config` already includes the clone's own hgrc. */
  constructor(
    readonly root: string,
    readonly config: Config,
    readonly resources: Resources,
    /** Reports damage to the cache, which any read may find and repair. */
    readonly warn: (text: string) => void = () => {},
  ) {
    this.layout = readLayout(root);
    this.requirements = new RequirementsFile(this.layout);
    this.workingCopy = withRecordedWrites(diskWorkingCopy(root), () => this.recorder);
    this.dirstate = new DirstateFile(this.layout, this.requirements, (dirstate) =>
      this.recorder?.beforeDirstateWrite(dirstate),
    );
    this.mergeState = new MergeStateFolder(this.layout);
    const requirements = this.requirements.read();
    this.isShallow = requirements.has(SHALLOW);
    this.isNarrow = requirements.has(NARROW);
    this.store = new Store(this.layout, storeFormat(requirements), {
      seesPending: config.env.HG_PENDING === root,
      texts: resources.texts,
      cache: resources.storeCaches?.open(this.layout.store),
      inside: () => this.narrowScope,
    });
    this.storeNarrowSpec = new NarrowSpecFile(this.layout, this.store, 'store');
    this.workingNarrowSpec = new NarrowSpecFile(this.layout, this.store, 'plain');
    this.files = new FileRevisions(this);
    this.locks = new RepoLocks(this);
  }

  get isSparse(): boolean {
    return this.requirements.has(SPARSE);
  }

  /** What the store of a narrow clone holds, or `undefined` in any other clone. Each use looks at the file. */
  get narrow(): Narrow | undefined {
    return this.isNarrow ? this.storeNarrowSpec.read() : undefined;
  }

  /** The files of a narrow clone, or else every file. */
  get narrowScope(): Scope {
    return this.narrow?.scope ?? EVERY_FILE;
  }

  /** In a narrow clone it has only the files that are inside, so whatever goes by manifests leaves the others alone. */
  manifest(rev: Rev): Manifest {
    return this.store.manifests.read(this.store.changelog.read(rev).manifest);
  }

  /** As `manifest`, with what a narrow clone knows of the outside: names and nodes, but no contents. */
  storedManifest(rev: Rev): Manifest {
    return this.store.manifests.readStored(this.store.changelog.read(rev).manifest);
  }

  /** The second parent is `NULL_REV` unless a merge is in progress. */
  workingParents(): readonly [Rev, Rev] {
    const [p1, p2] = this.dirstate.parents();
    return [this.parentRev(p1), this.parentRev(p2)];
  }

  /** The revision number of a parent that the dirstate names. */
  parentRev(node: Node): Rev {
    const { store } = this;
    // A reader holds no lock, so another process may have committed after the changelog was read and before the
    // dirstate was.
    if (!store.changelog.has(node) && !store.openTransaction) store.refresh();
    const rev = store.changelog.find(node);
    if (rev === undefined) throw new ShoalError('corrupt', `working directory has unknown parent '${shortNode(node)}'`);
    return rev;
  }

  /**
   * Stores the manifest of the working copy's parent in the fulltext cache as a command ends, since the next one will
   * probably need it.
   */
  cacheParentManifest(): void {
    const { changelog, manifests } = this.store;
    const wanted = () => changelog.read(changelog.find(this.dirstate.parents()[0]) ?? NULL_REV).manifest;
    // Another command may have stripped the parent meanwhile.
    ignoringError('corrupt', () => ignoringError('not-found', () => manifests.updateFulltextCache(wanted)));
  }

  /** Where files are fetched from. */
  fileServer(): RemoteUrl {
    const location = this.config.get('remotefilelog.fallbackpath') || this.config.paths('default')[0]?.location;
    if (location) return parseUrl(location, this.config);
    throw new ShoalError('input', 'no remotefilelog server configured', {
      hint: 'set paths.default in .hg/hgrc, and check that the file is trusted',
    });
  }

  /** As `manifest(rev).get(path)`, and far quicker when one file is looked up in many changesets. */
  manifestEntry(rev: Rev, path: RepoPath): ManifestEntry | undefined {
    return this.store.manifests.entryOf(this.store.changelog.read(rev).manifest, path);
  }

  [Symbol.dispose](): void {
    this.dirstate[Symbol.dispose]();
    this.files[Symbol.dispose]();
    this.store[Symbol.dispose]();
  }
}
