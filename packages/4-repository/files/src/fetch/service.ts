import { type Context, type FileKey, fromPlainError } from '@shoal/core';
import { type Repo, serviceFor } from '@shoal/repo';
import { countFetch } from './totals.ts';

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
