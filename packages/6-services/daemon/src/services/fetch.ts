import { type Context, explainSystemError, isShoalError, throwIfInterrupted, toPlainError } from '@shoal/core';
import { fetchFiles } from '@shoal/files';
import { Repo, Resources, type ServiceFetchResult } from '@shoal/repo';
import { ServerBusyError } from '@shoal/wire';
import { type DaemonLog, describeForLog } from '../logging/log.ts';
import { decodeFileKeys } from '../protocol/keys.ts';
import { writeLimits } from '../protocol/limits.ts';
import type { RequestOf } from '../protocol/requests.ts';
import { configOf, serverAccessIdOf } from '../protocol/settings.ts';
import { BorrowedResources, historyViewOf } from './borrowed-resources.ts';
import { HeldMessages } from './held-messages.ts';
import type { DaemonState } from './state.ts';

/** Beyond this many concurrent fetches, commands fetch in their own processes, which bounds the daemon's memory. */
const MAX_FETCHES = 4;

export function claimScopeOf(repo: Repo): string {
  return serverAccessIdOf(repo.fileServer(), repo.config) + (repo.config.get('remotefilelog.reponame') ?? '');
}

/** Claims files that the command will fetch by itself. The claim lasts until the command's connection ends. */
export async function claimForCommand(
  { claims }: DaemonState,
  { caller, keys }: RequestOf<'claim'>,
  context: Context,
): Promise<boolean> {
  using repo = new Repo(caller.root, configOf(caller), new Resources());
  const claim = await claims.take({ scope: claimScopeOf(repo), keys }, context);
  if (context.signal.aborted) claim?.[Symbol.dispose]();
  context.signal.addEventListener('abort', () => claim?.[Symbol.dispose]());
  return claim !== undefined;
}

/**
 * Fetches for a command. Returns `undefined` to leave the fetch to the command, which may be able to prompt for a
 * password.
 */
export async function fetchForCommand(
  state: DaemonState,
  { caller, keys, tip, limits }: RequestOf<'fetch'>,
  log: DaemonLog,
  context: Context,
): Promise<ServiceFetchResult | undefined> {
  const { claims, connections } = state;
  const config = configOf(caller);
  await using resources = new BorrowedResources(state, config, historyViewOf(caller.root, tip));
  using repo = new Repo(caller.root, config, resources, (text) => context.emit({ kind: 'warning', text }));
  const server = repo.fileServer();
  if (limits !== writeLimits() || connections.wasRefused(server, config)) return undefined;
  let claim: Disposable | undefined;
  while (!claim) claim = await claims.take({ scope: claimScopeOf(repo), keys }, context);
  using _claim = claim;
  if (state.fetching >= MAX_FETCHES) return undefined;

  const messages = new HeldMessages(context, () => resources.fetched.bytes > 0);
  const work = { id: `fetch ${caller.root}`, clone: caller.root };
  state.fetching++;
  try {
    await fetchFiles(repo, repo.files.missing(decodeFileKeys(keys)), messages.context);
    resources.succeeded = true;
    log.errors.noteSuccess(work.id);
    messages.release();
    return { files: resources.fetched.files };
  } catch (thrown) {
    throwIfInterrupted(context.signal);
    const error = explainSystemError(thrown);
    if (!isShoalError(error)) throw error;
    const { files } = resources.fetched;
    const isUnreached = error.code === 'network' && !resources.connected && !(error.cause instanceof ServerBusyError);
    if (files === 0 && (isUnreached || error.code === 'remote')) {
      log.error(`left a fetch to the command in ${caller.root}: ${describeForLog(error)}`, work);
      connections.noteRefusal(server, config);
      return undefined;
    }
    log.error(`fetch failed in ${caller.root}: ${describeForLog(error)}`, work);
    messages.release();
    return { files, error: toPlainError(error) };
  } finally {
    state.fetching--;
  }
}
