import { type Context, explainSystemError, isShoalError, throwIfInterrupted, toPlainError } from '@shoal/core';
import { fetchFiles } from '@shoal/files';
import { type Fetched, Repo, Resources } from '@shoal/repo';
import { explain, type Log } from '../logging/log.ts';
import { parseKeys } from '../protocol/keys.ts';
import { writeLimits } from '../protocol/limits.ts';
import type { RequestOf } from '../protocol/requests.ts';
import { HeldMessages } from './messages.ts';
import { BorrowedResources, viewOf } from './resources.ts';
import { configOf, routeOf } from './settings.ts';
import type { Holdings } from './state.ts';

/** Beyond this many, commands fetch in their own processes, which bounds the daemon's memory. */
const MOST_FETCHES = 4;

export function scopeOf(repo: Repo): string {
  return routeOf(repo.fileServer(), repo.config) + (repo.config.get('remotefilelog.reponame') ?? '');
}

/** Lets a command fetch by itself. The claim lasts until its connection ends. */
export async function claimForCommand(
  { claims }: Holdings,
  { caller, keys }: RequestOf<'claim'>,
  context: Context,
): Promise<boolean> {
  using repo = new Repo(caller.root, configOf(caller), new Resources());
  const claim = await claims.take({ scope: scopeOf(repo), keys }, context);
  if (context.signal.aborted) claim?.[Symbol.dispose]();
  context.signal.addEventListener('abort', () => claim?.[Symbol.dispose]());
  return claim !== undefined;
}

/** Fetches for a command. `undefined` leaves it to the command, which may have a terminal to ask for a password on. */
export async function fetchForCommand(
  holdings: Holdings,
  { caller, keys, tip, limits }: RequestOf<'fetch'>,
  log: Log,
  context: Context,
): Promise<Fetched | undefined> {
  const { claims, connections } = holdings;
  const config = configOf(caller);
  await using resources = new BorrowedResources(holdings, config, viewOf(caller.root, tip));
  using repo = new Repo(caller.root, config, resources, (text) => context.emit({ kind: 'warning', text }));
  const server = repo.fileServer();
  if (limits !== writeLimits() || connections.wasRefused(server, config)) return undefined;
  let claim: Disposable | undefined;
  while (!claim) claim = await claims.take({ scope: scopeOf(repo), keys }, context);
  using _claim = claim;
  if (holdings.fetching >= MOST_FETCHES) return undefined;

  const messages = new HeldMessages(context, () => resources.fetched.bytes > 0);
  holdings.fetching++;
  try {
    await fetchFiles(repo, repo.files.missing(parseKeys(keys)), messages.context);
    resources.succeeded = true;
    messages.release();
    return { files: resources.fetched.files };
  } catch (thrown) {
    throwIfInterrupted(context.signal);
    const error = explainSystemError(thrown);
    if (!isShoalError(error)) throw error;
    const { files } = resources.fetched;
    if (files === 0 && isShoalError(error, 'network', 'remote') && (!resources.connected || error.code === 'remote')) {
      log.error(`left a fetch to the command in ${caller.root}: ${explain(error)}`);
      connections.noteRefusal(server, config);
      return undefined;
    }
    log.error(`fetch failed in ${caller.root}: ${explain(error)}`);
    messages.release();
    return { files, error: toPlainError(error) };
  } finally {
    holdings.fetching--;
  }
}
