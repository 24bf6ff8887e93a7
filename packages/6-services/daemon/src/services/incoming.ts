import { type Context, throwIfInterrupted } from '@shoal/core';
import { gatherIncoming, incomingTip } from '@shoal/exchange';
import { type IncomingData, Repo, Resources } from '@shoal/repo';
import { parseUrl } from '@shoal/wire';
import { type DaemonLog, describeForLog } from '../logging/log.ts';
import type { RequestOf } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';
import { historyViewOf } from './borrowed-resources.ts';
import { FRESH_VIEW, probe } from './connection-pool.ts';
import { HeldMessages } from './held-messages.ts';
import type { DaemonState } from './state.ts';

/**
 * Does the network part of a pull, on a spare connection. If the last poll already downloaded the changesets, that
 * takes one round trip. With no spare connection, or on any failure, returns `undefined` and the command connects by
 * itself.
 */
export async function incomingForCommand(
  { connections, incoming: polled }: DaemonState,
  { caller, location }: RequestOf<'incoming'>,
  log: DaemonLog,
  context: Context,
): Promise<IncomingData | undefined> {
  const { root } = caller;
  const config = configOf(caller);
  using repo = new Repo(root, config, new Resources());
  const spare = connections.take(parseUrl(location, config), config, FRESH_VIEW);
  if (!spare) return undefined;
  const { peer, greeting } = spare;
  const messages = new HeldMessages(context);
  try {
    for (const event of greeting) messages.context.emit(event);
    const [incoming] = await Promise.all([
      gatherIncoming(repo, peer, polled.get(root), messages.context),
      probe(peer, messages.context),
    ]);
    messages.release();
    polled.delete(root);
    await connections.keep(peer, config, historyViewOf(root, incomingTip(repo.store.changelog, incoming)));
    return incoming;
  } catch (error) {
    void peer.close();
    throwIfInterrupted(context.signal);
    log.info(`left a pull to the command in ${root}: ${describeForLog(error)}`);
    return undefined;
  }
}
