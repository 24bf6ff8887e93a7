import { type FileKey, NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import { contentsOf, copySourceOf, sizeOf } from '@shoal/files';
import { filesRemovedByChangeset } from '@shoal/history';
import { WORKING_REV } from '@shoal/query';
import type { Manifest } from '@shoal/revlog';
import { workingStatus } from '@shoal/status';
import { copiesOf, flagOfMode, type WorkingView } from '@shoal/worktree';
import type { LogContext } from './context.ts';
import { ResultCache } from './fetch-queue.ts';

export interface ChangedFiles {
  readonly modified: readonly RepoPath[];
  readonly added: readonly RepoPath[];
  readonly removed: readonly RepoPath[];
}

const NO_FILES: ChangedFiles = { modified: [], added: [], removed: [] };

/** What changesets did to their files. */
export class ChangesetFiles {
  private readonly sources = new ResultCache<RepoPath | null>('copy source');
  private readonly sizes = new ResultCache<number>('size');
  private readonly working = new ResultCache<ChangedFiles>('working copy');
  private last: { readonly rev: Rev; readonly files: ChangedFiles } | undefined;
  private readonly disk: WorkingView;

  constructor(private readonly log: LogContext) {
    this.disk = log.repo.workingCopy.view();
  }

  /** The changeset's list of files, sorted into kinds. It fetches nothing. */
  files(rev: Rev): ChangedFiles {
    const { repo, context, fetchQueue } = this.log;
    if (rev === WORKING_REV)
      return (
        fetchQueue.result(this.working, '', async () => {
          const { modified, added, removed } = await workingStatus(repo, {}, context);
          return { modified, added, removed };
        }) ?? NO_FILES
      );
    if (this.last?.rev !== rev) this.last = { rev, files: this.classify(rev) };
    return this.last.files;
  }

  /** All the files that the changeset lists. */
  listed(rev: Rev): readonly RepoPath[] {
    if (rev !== WORKING_REV) return this.log.changeset(rev).files;
    const { modified, added, removed } = this.files(rev);
    return [...modified, ...added, ...removed].sort();
  }

  /** Whether the changeset lists files, and none of them is in the narrow clone. */
  areAllOutside(rev: Rev): boolean {
    const [files, inside] = [this.listed(rev), this.log.repo.narrowScope];
    return files.length > 0 && !files.some((path) => inside.matches(path));
  }

  /**
   * Each copied file with its source. Copies are recorded in file revisions, so this may fetch every file that the
   * changeset touched.
   */
  copies(rev: Rev): [copy: RepoPath, source: RepoPath][] {
    const { repo, fetchQueue } = this.log;
    if (rev === WORKING_REV) return [...copiesOf(repo.dirstate.read().entries)].sort();
    return this.log.changeset(rev).files.flatMap((path) => {
      const key = this.keyOf(rev, path);
      if (!key) return [];
      const known = repo.files.isOwn(key) ? undefined : repo.files.cache.historyEntry(key);
      const source = known
        ? known.copyFrom
        : fetchQueue.fromRevision(this.sources, key, (revision) => copySourceOf(repo, revision)?.path ?? null);
      // A change of mode lists the file again, with the revision that an ancestor made.
      const isInherited = () => this.log.parents(rev).some((parent) => this.keyOf(parent, path)?.node === key.node);
      return source && repo.narrowScope.matches(source) && !isInherited() ? [[path, source]] : [];
    });
  }

  flag(rev: Rev, path: RepoPath): string | undefined {
    return rev === WORKING_REV ? flagOfMode(this.disk.file(path)?.mode ?? 0) : this.manifest(rev).get(path)?.flag;
  }

  size(rev: Rev, path: RepoPath): number | undefined {
    if (rev === WORKING_REV) return this.disk.file(path)?.size;
    const key = this.keyOf(rev, path);
    return (
      key &&
      this.log.fetchQueue.fromRevision(this.sizes, key, (revision) => sizeOf(contentsOf(this.log.repo, revision)))
    );
  }

  private keyOf(rev: Rev, path: RepoPath): FileKey | undefined {
    return this.manifest(rev).get(path);
  }

  private manifest(rev: Rev): Manifest {
    return this.log.repo.store.manifests.read(this.log.changeset(rev).manifest);
  }

  private classify(rev: Rev): ChangedFiles {
    const { repo } = this.log;
    const { files, manifest } = this.log.changeset(rev);
    if (files.length === 0) return NO_FILES;
    // Without the manifests, nothing tells an added or a removed file from the others.
    if (repo.store.manifests.isLeftOut(manifest)) return { ...NO_FILES, modified: files };
    const [p1, p2 = NULL_REV] = this.log.parents(rev);
    const [first, second, own] = [repo.storedManifest(p1), repo.storedManifest(p2), repo.storedManifest(rev)];
    const added = files.filter((path) => !first.get(path) && !second.get(path));
    const absent = files.filter((path) => !own.get(path));
    const removed = filesRemovedByChangeset(repo, [p1, p2], absent);
    const others = new Set([...added, ...removed]);
    return { modified: files.filter((path) => !others.has(path)), added, removed };
  }
}
