import type { Config } from '@shoal/config';
import {
  type Context,
  checkpoint,
  EVERY_FILE,
  type FileKey,
  fileKeyId,
  intersectionOf,
  NULL_REV,
  Progress,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { ensureFiles } from '@shoal/files';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { scopeOfRevisions } from '@shoal/status';
import { selectRevision, selectRevisions } from './revsets/select.ts';

export interface PrefetchOptions {
  /** Revsets. Without any, those of `usualRevsets`. */
  readonly revs?: readonly string[] | undefined;
  /** A revision whose files are assumed to be cached already, and so are not fetched. */
  readonly base?: string | undefined;
  readonly matcher?: Matcher | undefined;
}

/** Fetches the files of revisions into the cache. */
export async function prefetch(
  repo: Repo,
  { revs = [], base, matcher }: PrefetchOptions,
  context: Context,
): Promise<void> {
  if (!repo.isShallow) throw new ShoalError('state', 'repo is not shallow');
  const wanted = await selectRevisions(repo, revs.length > 0 ? revs : defaultPrefetchRevsets(repo.config), context);
  const baseRev = base === undefined ? NULL_REV : await selectRevision(repo, base, context);
  const scope = intersectionOf(matcher ?? EVERY_FILE, await scopeOfRevisions(repo, wanted, 'as-needed', context));
  await ensureFiles(repo, await filesOfRevisions(repo, wanted, baseRev, context, scope), context);
}

/** The working copy's parent, the drafts, and the revsets in `pullprefetch` and `bgprefetchrevs`. */
export function defaultPrefetchRevsets(config: Config): string[] {
  const [pulled, background] = [config.get('remotefilelog.pullprefetch'), config.get('remotefilelog.bgprefetchrevs')];
  const days = config.get('remotefilelog.prefetchdays');
  const recent = background && days > 0 ? `(${background}) and date(-${days})` : background;
  return ['.', 'draft()', ...(pulled ? [pulled] : []), ...(recent ? [recent] : [])];
}

/**
 * Every file revision in any of `revs` that `base` lacks. The cost for each changeset follows the size of its change,
 * not of its manifest.
 */
export async function filesOfRevisions(
  repo: Repo,
  revs: readonly Rev[],
  base: Rev,
  context: Context,
  scope = EVERY_FILE,
): Promise<FileKey[]> {
  const { changelog, manifests } = repo.store;
  const baseManifest = repo.manifest(base);
  const keys = new Map<string, FileKey>();
  const covered = new Set([NULL_REV, base]);
  let previous = base;
  using progress = new Progress(context, 'planning', 'revisions', revs.length);
  for (const rev of revs.toSorted((a, b) => a - b)) {
    if (covered.has(rev)) continue;
    const added = changelog.parents(rev).every((parent) => covered.has(parent))
      ? manifests.added(changelog.read(rev).manifest, scope)
      : [...repo.manifest(previous).diff(repo.manifest(rev), scope)].flatMap(({ after }) => after ?? []);
    for (const { path, node } of added) {
      if (base === NULL_REV || baseManifest.get(path)?.node !== node)
        keys.set(fileKeyId({ path, node }), { path, node });
    }
    covered.add(rev);
    previous = rev;
    progress.advance();
    await checkpoint(context.signal);
  }
  return [...keys.values()];
}
