import { type Context, throwIfInterrupted } from '@shoal/core';
import { gatherIncoming, incomingTip } from '@shoal/exchange';
import { type Incoming, Repo, Resources } from '@shoal/repo';
import { parseUrl } from '@shoal/wire';
import { explain, type Log } from '../logging/log.ts';
import type { RequestOf } from '../protocol/requests.ts';
import { FRESH, probe } from './connection-pool.ts';
import { HeldMessages } from './messages.ts';
import { viewOf } from './resources.ts';
import { configOf } from './settings.ts';
import type { Holdings } from './state.ts';

/**
 * Does a pull's talking, on a connection that was dialled ahead. If the last poll already has the changesets, that is one
 * round trip. With no such connection, or on any failure, the command is no worse off dialling by itself.
 */
export async function incomingForCommand(
  { connections, incoming: polled }: Holdings,
  { caller, location }: RequestOf<'incoming'>,
  log: Log,
  context: Context,
): Promise<Incoming | undefined> {
  const { root } = caller;
  const config = configOf(caller);
  using repo = new Repo(root, config, new Resources());
  const spare = connections.take(parseUrl(location), config, FRESH);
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
    await connections.keep(peer, config, viewOf(root, incomingTip(repo, incoming)));
    return incoming;
  } catch (error) {
    void peer.close();
    throwIfInterrupted(context.signal);
    log.info(`left a pull to the command in ${root}: ${explain(error)}`);
    return undefined;
  }
}
