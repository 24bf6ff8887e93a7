/** The requests that a command makes to the daemon before it fetches or reads by itself. */
import { type Context, type FileKey, fromPlainError, type Rev } from '@shoal/core';
import { type Repo, serviceFor } from '@shoal/repo';
import { countFetch } from './totals.ts';

/** Beyond this many texts, reading the packs is quicker than copying from the daemon. */
const MAX_TEXTS_FROM_SERVICE = 64;
/** A manifest smaller than this is quicker to rebuild than to get from the daemon. */
const SMALLEST_PRELOADED_MANIFEST = 256 << 10;

/** Has the service fetch `missing`, and returns those that are missing still. */
export async function fetchThroughService<Key extends FileKey>(
  repo: Repo,
  missing: readonly Key[],
  context: Context,
): Promise<readonly Key[]> {
  const { resources, files } = repo;
  const service = serviceFor(repo);
  if (!service || resources.mustConnectDirectly(repo.fileServer())) return missing;
  const started = performance.now();
  await using _signals = context.catchSignals?.();
  const fetched = await service.fetch(repo, missing, context);
  if (!fetched) return missing;
  if (fetched.files > 0 || fetched.error) countFetch(repo, fetched.files, started, context);
  if (fetched.error) throw fromPlainError(fetched.error);
  files.cache.refresh();
  return files.missing(missing);
}

/** The texts that the service has of `keys`, at their positions. */
export async function textsFromService(
  repo: Repo,
  keys: readonly FileKey[],
  context: Context,
): Promise<(Buffer | undefined)[]> {
  if (keys.length > MAX_TEXTS_FROM_SERVICE || keys.every((key) => repo.files.isOwn(key))) return [];
  const texts = (await serviceFor(repo)?.texts(repo, keys, context)) ?? [];
  serviceFor(repo)?.noteReads(repo, texts.filter(Boolean).length, 0);
  return texts;
}

/** Takes a big manifest from the service's memory, so that `repo.manifest(rev)` need not rebuild and hash it. */
export async function preloadManifest(repo: Repo, rev: Rev, context: Context): Promise<void> {
  const { changelog, manifests } = repo.store;
  const node = changelog.read(rev).manifest;
  if (manifests.size(manifests.rev(node)) < SMALLEST_PRELOADED_MANIFEST) return;
  const text = await serviceFor(repo)?.manifest(repo, node, context);
  if (text) manifests.cacheText(node, text);
}
