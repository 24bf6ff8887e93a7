import { type FileKey, NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import type { RepoView } from '@shoal/history';
import { type Matcher, type PatternKind, plainPath } from '@shoal/match';
import type { FileLinks, FileRevisionNode, RevsetFiles, RevsetRepo } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { listTracked } from '@shoal/status';
import type { QueryFetchQueue } from '../fetch-queue.ts';
import { FilesetContext } from '../fileset-context.ts';
import { FileVersions } from './file-versions.ts';

/** Answers the questions that the revset evaluator asks about files. */
export class RevsetFileContext implements RevsetFiles {
  readonly filesets: FilesetContext;
  private readonly repo: Repo;
  private readonly versions: FileVersions;

  constructor(
    view: RepoView,
    revsetRepo: RevsetRepo,
    private readonly fetchQueue: QueryFetchQueue,
    readonly links: FileLinks,
  ) {
    this.repo = view.repo;
    this.filesets = new FilesetContext(view.repo, revsetRepo, fetchQueue);
    this.versions = new FileVersions(view.repo);
  }

  manifest(rev: Rev): Manifest {
    return this.repo.manifest(rev);
  }

  storedManifest(rev: Rev): Manifest {
    return this.repo.storedManifest(rev);
  }

  matcher(pattern: string, defaultKind: PatternKind): (rev: Rev) => Matcher {
    const matcherAt = (rev: Rev) => this.filesets.matcher({ patterns: [pattern], defaultKind }, { rev });
    // Compiling the pattern now reports a syntax error before any output is written.
    const first = matcherAt(NULL_REV);
    return pattern.startsWith('set:') ? matcherAt : () => first;
  }

  plainPath(pattern: string): RepoPath | undefined {
    return plainPath(pattern, { root: this.repo.root, cwd: this.repo.config.cwd });
  }

  tracked(matcher: Matcher): RepoPath[] {
    return listTracked(this.repo, matcher);
  }

  contents(key: FileKey): Buffer | undefined {
    return this.fetchQueue.contents(key);
  }

  fileRevision(key: FileKey): FileRevisionNode | undefined {
    return this.versions.read(key, (missing) => this.fetchQueue.request(missing));
  }

  inBatches(test: (rev: Rev) => boolean): (rev: Rev) => boolean {
    return this.fetchQueue.inBatches(test);
  }
}
