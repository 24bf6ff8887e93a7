import { registerClone } from '@shoal/cache';
import { type Context, type FileKey, fileKeyId, isShoalError, Progress, ShoalError } from '@shoal/core';
import { logEvent, type Repo } from '@shoal/repo';
import type { FileFormat } from '@shoal/wire';
import { fetchDeepFiles } from './deep.ts';
import { download } from './download.ts';
import { planGroups } from './group-requests.ts';
import { type CheckoutTarget, FetchPipeline } from './pipeline.ts';
import { findStrippedKeys } from './stripped.ts';
import { TeamCache } from './team-cache.ts';
import { countFetch } from './totals.ts';

const KEPT = 'what did arrive is cached';

/**
 * Brings `keys` from the team cache or else the server into new packs, and counts them. What arrives before a failure is
 * kept. Call `fetchFiles` instead, which takes the claim on the keys first.
 */
export async function transferFiles(
  repo: Repo,
  keys: readonly FileKey[],
  context: Context,
  checkout?: CheckoutTarget,
): Promise<void> {
  const { config, resources } = repo;
  const server = repo.fileServer();
  const started = performance.now();
  registerClone(repo.files.cache.location, repo.root);

  await using _signals = context.catchSignals?.();
  using progress = new Progress(context, 'fetching', 'files', keys.length);
  const pipeline = new FetchPipeline(
    repo,
    resources.runnerFor(keys.length, config),
    progress,
    checkout,
    context.signal,
  );
  await using team = await TeamCache.open(repo, context);
  let missed = keys;
  try {
    if (team) missed = await team.get(keys, pipeline);
    if (missed.length > 0) await askServer(repo, missed, pipeline, context);
    const lost = await pipeline.takeLost(keys);
    if (lost.length > 0) await askServer(repo, lost, pipeline, context);
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote')) throw error;
    const count = Math.max(keys.length - pipeline.received, 1);
    throw new ShoalError(
      error.code,
      `cannot fetch ${count} file${count === 1 ? '' : 's'} from ${server.display}: ${error.message}`,
      {
        hint:
          error.hint ?? (error.code === 'network' ? `${KEPT}; run the command again when the server is back` : KEPT),
        cause: error,
      },
    );
  } finally {
    countFetch(repo, pipeline.received, started, context);
    const counts = {
      fetched_files: pipeline.received,
      total_to_fetch: keys.length,
      duration: (performance.now() - started) / 1000,
    };
    logEvent(config, 'remotefilefetchlog', pipeline.received < keys.length ? 'Fail\n' : 'Success\n', counts);
    await pipeline.finish();
  }
  await team?.set(missed);
}

async function askServer(
  repo: Repo,
  keys: readonly FileKey[],
  pipeline: FetchPipeline,
  context: Context,
): Promise<void> {
  const { config } = repo;
  // What the server has to say must not end up in the output of `cat` or `diff`.
  const toStderr: Context = {
    ...context,
    emit: (event) => context.emit(event.kind === 'status' ? { ...event, kind: 'warning' } : event),
  };
  const peer = await repo.resources.peer(repo.fileServer(), config, toStderr);
  const ask = (some: readonly FileKey[], form: FileFormat) =>
    download(peer, some, config, toStderr, {
      form,
      deliver: (files) => pipeline.add(files, form),
      censored: (key) => repo.files.censored.add(fileKeyId(key)),
      findStripped: (failed, quiet) => findStrippedKeys(repo.store, peer, failed, quiet),
    });
  const { packEpoch, packGroups } = peer.capabilities;
  const usesPacks = packEpoch !== undefined && config.get('shoal.packs');
  let singles = keys;
  // A first checkout has one revision of each file, and asks for what other checkouts ask for.
  if (!pipeline.isCheckout && usesPacks && packGroups) {
    const plan = planGroups(repo.files.cache, keys);
    await ask(plan.groups, 'group');
    singles = [...plan.singles, ...(await pipeline.takeRejected())];
  } else if (!pipeline.isCheckout)
    singles = await fetchDeepFiles(repo, peer, keys, pipeline, (heads) => ask(heads, 'blob'), toStderr);
  if (!usesPacks) return ask(singles, 'blob');
  await ask(singles, 'record');
  // A caching proxy would keep returning the same bad record, so rejected ones are fetched again as blobs, which it
  // does not cache.
  await ask(await pipeline.takeRejected(), 'blob');
}
