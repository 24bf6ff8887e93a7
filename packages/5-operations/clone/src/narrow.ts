import { ShoalError } from '@shoal/core';
import { formatNarrowSpec, type NarrowSpec, narrowSpecOf, normalizeNarrowPattern, parseNarrowSpec } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { Peer } from '@shoal/wire';

export interface NarrowRequest {
  /** Paths from the root, or `path:` and `rootfilesin:` patterns, as the user typed them. */
  readonly include?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
  /** Further patterns, from a narrowspec file. */
  readonly imported?: NarrowSpec | undefined;
}

/** As in hg, excludes alone are taken from everything, and with no pattern at all the clone tracks nothing. */
export function initialNarrowSpec({ include = [], exclude = [], imported }: NarrowRequest): NarrowSpec {
  const included = [...include.map(normalizeNarrowPattern), ...(imported?.include ?? [])];
  const excluded = [...exclude.map(normalizeNarrowPattern), ...(imported?.exclude ?? [])];
  if (included.length === 0 && excluded.length > 0) included.push('path:.');
  return parseNarrowSpec(formatNarrowSpec(narrowSpecOf(included, excluded)), 'narrowspec');
}

/** The clone of a narrow clone is as narrow, since there is no more to take. */
export function narrowSpecOfSource({ capabilities: { narrowspec }, url }: Peer): NarrowSpec | undefined {
  return narrowspec && parseNarrowSpec(narrowspec, `the narrowspec of ${url.display}`);
}

/** hg cannot open such a clone, and narrowing could not remove files from it. */
export function refuseNarrowStorage(storage: readonly string[]): void {
  if (storage.length === 0) return;
  throw new ShoalError('unsupported', 'a narrow clone cannot keep its files in SQLite', {
    hint: 'unset storage.new-repo-backend',
  });
}

/** A resumed clone that has its history keeps its narrowspec, which `tracked` may have changed since. */
export function writeFirstNarrowSpec(repo: Repo, spec: NarrowSpec): void {
  if (repo.store.changelog.length > 0) return;
  repo.storeNarrowSpec.write(spec);
  repo.workingNarrowSpec.write(spec);
}
