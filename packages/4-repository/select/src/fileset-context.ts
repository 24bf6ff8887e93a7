import { type FileKey, NULL_REV, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { contentsOf, copySourceOf, sizeOf } from '@shoal/files';
import { createMatcher, IgnoreMatcher, type Matcher, type MatcherOptions, matchAll, type PathTest } from '@shoal/match';
import {
  compileFileset,
  type FilesetFile,
  type FilesetRepo,
  type FilesetScope,
  queryRevisions,
  type RevsetRepo,
  type StatusKind,
  WORKING_REV,
} from '@shoal/query';
import type { Repo, StoredRevision } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { changesBetween, ignorePatterns, type StatusExtras } from '@shoal/status';
import { flagOfMode, isTracked, NameNormalizer } from '@shoal/worktree';
import type { QueryFetchQueue } from './fetch-queue.ts';

export type FilePatterns = Pick<MatcherOptions, 'patterns' | 'include' | 'exclude' | 'defaultKind'>;

/** Filesets and revsets may contain each other, and an alias can make that recursion endless. */
const MAX_NESTED_REVSETS = 16;

/** Answers the questions that the fileset evaluator asks about a repository. */
export class FilesetContext implements FilesetRepo {
  /** The revisions whose contents some fileset will ask for. */
  readonly revisionsRead = new Set<Rev>();
  private nesting = 0;
  private readonly workingChanges;
  private readonly ignore;

  constructor(
    private readonly repo: Repo,
    private readonly revsetRepo: RevsetRepo,
    private readonly fetchQueue: QueryFetchQueue,
  ) {
    this.workingChanges = fetchQueue.defer(([base, extras]: readonly [Rev, StatusExtras], context) =>
      changesBetween(repo, base, 'working', matchAll(), context, extras),
    );
    this.ignore = fetchQueue.defer(async (_: undefined, context) => new IgnoreMatcher(ignorePatterns(repo, context)));
  }

  matcher(patterns: FilePatterns, scope: FilesetScope): Matcher {
    const fileset = (query: string) => compileFileset(this, query, scope);
    const normalize = scope.rev === WORKING_REV ? this.normalizer() : undefined;
    return createMatcher({ root: this.repo.root, cwd: this.repo.config.cwd, ...patterns, fileset, normalize });
  }

  revisions(revset: string): Rev[] {
    try {
      if (++this.nesting <= MAX_NESTED_REVSETS) return [...queryRevisions(this.revsetRepo, [revset])];
      throw new ShoalError('input', `filesets and revsets hold each other more than ${MAX_NESTED_REVSETS} deep`);
    } finally {
      this.nesting--;
    }
  }

  pattern(pattern: string): PathTest {
    const { root, config } = this.repo;
    return createMatcher({ root, cwd: config.cwd, patterns: [pattern], defaultKind: 'glob' }).matches;
  }

  status({ rev, base }: FilesetScope, kind: StatusKind): PathTest {
    const { repo } = this;
    if (rev === WORKING_REV) {
      const extras = { unknown: kind === 'unknown', ignored: kind === 'ignored', clean: kind === 'clean' };
      const paths = new Set(this.workingChanges([base ?? repo.workingParents()[0], extras])?.[kind]);
      return (path) => paths.has(path);
    }
    if (base === WORKING_REV) return this.status({ rev: base, base: rev }, REVERSED.get(kind) ?? kind);
    const parent = rev === NULL_REV ? rev : repo.store.changelog.parents(rev)[0];
    const [before, after] = [repo.manifest(base ?? parent), repo.manifest(rev)];
    return (path) => statusOf(before.get(path), after.get(path)) === kind;
  }

  changedInWorkingCopy(kind: StatusKind): readonly RepoPath[] {
    return this.workingChanges([this.repo.workingParents()[0], {}])?.[kind] ?? [];
  }

  files(rev: Rev, readsContents: boolean): (path: RepoPath) => FilesetFile | undefined {
    if (rev === WORKING_REV) return this.filesOnDisk();
    if (readsContents) this.revisionsRead.add(rev);
    const manifest = this.repo.manifest(rev);
    return (path) => {
      const entry = manifest.get(path);
      if (!entry) return undefined;
      const { repo, fetchQueue } = this;
      const isInside = (source: FileKey | undefined) => source !== undefined && repo.narrowScope.matches(source.path);
      const fromRevision = <Value>(read: (revision: StoredRevision) => Value) => {
        const revision = repo.files.readStored(entry);
        return revision ? read(revision) : fetchQueue.request(entry);
      };
      return {
        flag: entry.flag,
        size: () => fromRevision((revision) => sizeOf(contentsOf(repo, revision))),
        contents: () => fetchQueue.contents(entry),
        isCopy: () => fromRevision((revision) => isInside(copySourceOf(repo, revision))),
      };
    };
  }

  tracked(rev: Rev): PathTest {
    if (rev !== WORKING_REV) {
      const manifest = this.repo.manifest(rev);
      return (path) => manifest.get(path) !== undefined;
    }
    const { entries } = this.repo.dirstate.read();
    return (path) => isTracked(entries.get(path));
  }

  ignorable(): PathTest {
    const ignore = this.ignore(undefined);
    return (path) => ignore?.covers(path) ?? false;
  }

  conflicts(isResolved: boolean): PathTest {
    const conflicts = this.repo.mergeState.read()?.conflicts;
    return (path) => conflicts?.get(path)?.resolved === isResolved;
  }

  /** As in hg, only patterns about the working copy are folded as its file system folds names. */
  private normalizer(): MatcherOptions['normalize'] {
    const { workingCopy, dirstate } = this.repo;
    const names = new NameNormalizer(workingCopy.view(), () => dirstate.read().entries);
    return (text) => names.meaningsOf(text);
  }

  private filesOnDisk(): (path: RepoPath) => FilesetFile | undefined {
    const disk = this.repo.workingCopy.view();
    const { entries } = this.repo.dirstate.read();
    return (path) => {
      const stats = disk.visibleFile(path);
      return (
        stats && {
          flag: flagOfMode(stats.mode),
          size: () => stats.size,
          contents: () => disk.read(path, stats),
          isCopy: () => entries.get(path)?.copySource !== undefined,
        }
      );
    };
  }
}

const REVERSED = new Map<StatusKind, StatusKind>([
  ['added', 'removed'],
  ['removed', 'added'],
]);

function statusOf(before: ManifestEntry | undefined, after: ManifestEntry | undefined): StatusKind | undefined {
  if (!before || !after) return before ? 'removed' : after && 'added';
  return before.node === after.node && before.flag === after.flag ? 'clean' : 'modified';
}
