/** What a narrow clone keeps of the history that it receives, and what it cannot send. */
import { parentPath, pathToText, type RepoPath, type Rev, ROOT_PATH, ShoalError, shortNode } from '@shoal/core';
import {
  createMatcher,
  formatNarrowSpec,
  type NarrowSpec,
  narrowPaths,
  narrowSpecOf,
  treesReadByHg,
} from '@shoal/match';
import { canTakeFrom, type Narrow, type Repo, shallowPatterns } from '@shoal/repo';
import type { RevlogSubject } from '@shoal/revlog';
import type { ShallowPatterns } from '@shoal/wire';

/** Tells whether a store with this narrowspec has a revlog. Without one, it has all. */
export function storedRevlogs(narrow: Narrow | undefined): (subject: RevlogSubject) => boolean {
  if (!narrow) return () => true;
  const hasTree = treesReadByHg(narrow.spec);
  return ({ kind, path }) => (kind === 'file' ? narrow.scope.matches(path) : hasTree(path));
}

/** To a clone that tracks nothing, a server sends not even the root manifests. */
export function receivesManifests(narrow: Narrow | undefined): boolean {
  return narrow?.scope.visit(ROOT_PATH) !== 'none';
}

/** Whether the clone's patterns make every file within `narrow` shallow. */
export function isAllShallow({ root, config }: Repo, { spec }: Narrow): boolean {
  const shallow = createMatcher({ root, cwd: root, ...shallowPatterns(config) });
  return narrowPaths({ ...spec, exclude: [] }).every((path) => shallow.visit(path) === 'all' && shallow.matches(path));
}

/**
 * The shallow patterns for a pull. They are left out where they decide nothing, because a stock server would match every
 * changed file against them, inside the narrow clone or not.
 */
export function patternsToPull(repo: Repo): ShallowPatterns | undefined {
  const { isShallow, narrow, config } = repo;
  if (!isShallow) return undefined;
  return narrow && isAllShallow(repo, narrow) ? { include: [], exclude: [] } : shallowPatterns(config);
}

/** The server has applied these patterns in place of the clone's. */
export class OtherPatternsError extends ShoalError {
  constructor(readonly applied: NarrowSpec) {
    const flags = (['include', 'exclude'] as const).flatMap((kind) => applied[kind].map((text) => `--${kind} ${text}`));
    super('remote', "the server's narrowacl allows only other patterns than this clone has", {
      hint: `clone with --narrow ${flags.join(' ')}`,
    });
  }
}

/** A server with `[narrowacl]` says which patterns it has applied. Any but the clone's own would leave the clone with gaps. */
export function refuseOtherPatterns(own: NarrowSpec | undefined, applied: NarrowSpec): void {
  if (!own || !formatNarrowSpec(own).equals(formatNarrowSpec(applied)))
    throw new OtherPatternsError(narrowSpecOf(applied.include, applied.exclude));
}

/**
 * Finds one of `revs` that changes a file outside the narrow clone, which only a changeset from elsewhere can. The clone
 * has neither the file's revision nor the trees that lead to it, so a changegroup of `revs` would have a gap.
 */
export function findIncomplete(repo: Repo, revs: readonly Rev[]): string | undefined {
  const { changelog, manifests } = repo.store;
  const scope = repo.narrow?.scope;
  if (!scope) return undefined;
  for (const rev of revs) {
    const [, second] = changelog.parents(rev);
    // A merge that was made here lists the outside files that it took from its second parent.
    const isMerged = (path: RepoPath) =>
      (!manifests.hasTrees || scope.visit(parentPath(path)) !== 'none') &&
      canTakeFrom(repo, second, { path, before: undefined, after: repo.storedManifest(rev).get(path) });
    const path = changelog.read(rev).files.find((path) => !scope.matches(path) && !isMerged(path));
    if (path !== undefined)
      return `changeset ${shortNode(changelog.node(rev))} changes ${pathToText(path)}, which is outside the narrow clone`;
  }
  return undefined;
}

/** A stock server would accept such changesets, and be left with revisions missing. */
export function refuseIncomplete(repo: Repo, revs: readonly Rev[]): void {
  const problem = findIncomplete(repo, revs);
  if (problem)
    throw new ShoalError('state', `cannot push: ${problem}`, {
      hint: "get the file from a repository that has the changeset, with 'shoal tracked --addinclude PATH SOURCE'",
    });
}
