import { type FileKey, fileContents, type RepoPath, type Rev } from '@shoal/core';
import { createMatcher, type Matcher, type PatternKind, plainPath } from '@shoal/match';
import type { FileVersion, RevsetFiles } from '@shoal/query';
import type { Manifest } from '@shoal/revlog';
import { listTracked } from '../list.ts';
import type { Repo } from '../repo.ts';
import type { Needs } from './needs.ts';
import { FileVersions } from './versions.ts';

/** A repository's files as revsets see them. */
export class QueryFiles implements RevsetFiles {
  private readonly versions: FileVersions;

  constructor(
    private readonly repo: Repo,
    private readonly needs: Needs,
  ) {
    this.versions = new FileVersions(repo);
  }

  manifest(rev: Rev): Manifest {
    return this.repo.manifest(rev);
  }

  matcher(pattern: string, defaultKind: PatternKind): (rev: Rev) => Matcher {
    const matcher = createMatcher({ ...this.location, patterns: [pattern], defaultKind });
    return () => matcher;
  }

  plainPath(pattern: string): RepoPath | undefined {
    return plainPath(pattern, this.location);
  }

  tracked(matcher: Matcher): RepoPath[] {
    return listTracked(this.repo, matcher);
  }

  contents(key: FileKey): Buffer | undefined {
    const text = this.repo.files.read(key);
    return text ? fileContents(text) : this.needs.want(key);
  }

  version(key: FileKey): FileVersion | undefined {
    return this.versions.read(key, (missing) => this.needs.want(missing));
  }

  cachedVersion(key: FileKey): FileVersion | undefined {
    return this.versions.read(key, () => {});
  }

  inBatches(test: (rev: Rev) => boolean): (rev: Rev) => boolean {
    return this.needs.inBatches(test);
  }

  private get location() {
    return { root: this.repo.root, cwd: this.repo.config.cwd };
  }
}
