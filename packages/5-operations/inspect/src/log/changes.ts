import { type FileKey, NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import { contentsOf, sizeOf, sourceOf } from '@shoal/files';
import { ownRemovals } from '@shoal/history';
import { WORKING_REV } from '@shoal/query';
import type { Manifest } from '@shoal/revlog';
import { DiskView, flagOfMode } from '@shoal/worktree';
import { Results } from './needs.ts';
import type { HistoryView } from './view.ts';

export interface ChangedFiles {
  readonly modified: readonly RepoPath[];
  readonly added: readonly RepoPath[];
  readonly removed: readonly RepoPath[];
}

/** What changesets did to their files. */
export class Changes {
  private readonly sources = new Results<RepoPath | null>('copy source');
  private readonly sizes = new Results<number>('size');
  private last: { readonly rev: Rev; readonly files: ChangedFiles } | undefined;
  private readonly disk: DiskView;

  constructor(private readonly view: HistoryView) {
    this.disk = new DiskView(view.repo.root);
  }

  /** The changeset's list of files, sorted into kinds. It fetches nothing. */
  files(rev: Rev): ChangedFiles {
    if (this.last?.rev !== rev) this.last = { rev, files: this.classify(rev) };
    return this.last.files;
  }

  /** Each copy with its source. Only a file revision says that it is a copy, so this needs them all. */
  copies(rev: Rev): [copy: RepoPath, source: RepoPath][] {
    const { repo, needs } = this.view;
    return this.view.changeset(rev).files.flatMap((path) => {
      const key = this.keyOf(rev, path);
      if (!key) return [];
      const known = repo.files.isOwn(key) ? undefined : repo.files.cache.historyEntry(key);
      const source = known
        ? known.copyFrom
        : needs.fromRevision(this.sources, key, (revision) => sourceOf(repo, revision)?.path ?? null);
      return source ? [[path, source]] : [];
    });
  }

  flag(rev: Rev, path: RepoPath): string | undefined {
    return rev === WORKING_REV ? flagOfMode(this.disk.file(path)?.mode ?? 0) : this.manifest(rev).get(path)?.flag;
  }

  size(rev: Rev, path: RepoPath): number | undefined {
    if (rev === WORKING_REV) return this.disk.file(path)?.size;
    const key = this.keyOf(rev, path);
    return (
      key && this.view.needs.fromRevision(this.sizes, key, (revision) => sizeOf(contentsOf(this.view.repo, revision)))
    );
  }

  private keyOf(rev: Rev, path: RepoPath): FileKey | undefined {
    return this.manifest(rev).get(path);
  }

  private manifest(rev: Rev): Manifest {
    return this.view.repo.store.manifests.read(this.view.changeset(rev).manifest);
  }

  private classify(rev: Rev): ChangedFiles {
    const { repo } = this.view;
    const { files } = this.view.changeset(rev);
    if (files.length === 0) return { modified: [], added: [], removed: [] };
    const [p1, p2 = NULL_REV] = this.view.parents(rev);
    const [first, second, own] = [repo.manifest(p1), repo.manifest(p2), this.manifest(rev)];
    const added = files.filter((path) => !first.get(path) && !second.get(path));
    const absent = files.filter((path) => !own.get(path));
    const removed = ownRemovals(repo, [p1, p2], absent);
    const others = new Set([...added, ...removed]);
    return { modified: files.filter((path) => !others.has(path)), added, removed };
  }
}
