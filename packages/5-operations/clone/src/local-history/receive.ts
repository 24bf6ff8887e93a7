import { type Context, formatSize, type Node } from '@shoal/core';
import { ChangegroupReceiver, NOTHING_APPLIED, pullFromPeer } from '@shoal/exchange';
import { hasHooks, type Repo } from '@shoal/repo';
import type { Peer } from '@shoal/wire';
import type { CopiedHistory } from './copy.ts';
import { type TakeRequest, takeLocalHistory } from './take.ts';

/** A pull tells these of every changeset, and lets some refuse it. A stream does not. */
const HOOKS_OF_A_PULL = ['prechangegroup', 'pretxnchangegroup', 'changegroup', 'incoming', 'pretxnclose', 'txnclose'];

export interface ReceivedHistory extends CopiedHistory {
  /** Those that the server sent or confirmed. */
  readonly heads: readonly Node[];
  /** How many changesets the server sent. */
  readonly pulled: number;
}

/**
 * Fills an empty store from this machine and pulls the rest, or does nothing. Scripts read what a clone prints, so it
 * reports what a stream or a pull of the whole history would.
 */
export async function receiveLocalHistory(
  repo: Repo,
  peer: Peer,
  request: TakeRequest,
  context: Context,
): Promise<ReceivedHistory | undefined> {
  const { heads, streams } = request;
  if (!streams && HOOKS_OF_A_PULL.some((type) => hasHooks(repo.config, type))) return undefined;
  const status = (text: string) => context.emit({ kind: 'status', text });
  const started = performance.now();
  const whole = new ChangegroupReceiver(repo, { source: 'pull', url: peer.url.display }, context);
  const copied = await takeLocalHistory(repo, peer, request, context);
  if (!copied) return undefined;
  const pullRest = async (context: Context) => {
    const rest = await pullFromPeer(repo, peer, { heads, isClone: true }, context);
    return { ...copied, heads: rest.heads, pulled: rest.changesets };
  };
  if (streams) {
    const [size, seconds] = [formatSize(copied.bytes), (performance.now() - started) / 1000];
    status('streaming all changes');
    status(`${copied.files} files to transfer, ${size} of data`);
    status(`transferred ${size} in ${seconds.toFixed(1)} seconds (${formatSize(copied.bytes / seconds)}/sec)`);
    return pullRest(context);
  }
  if (!heads) status('requesting all changes');
  for (const what of ['changesets', 'manifests', 'file changes']) status(`adding ${what}`);
  const received = await pullRest({ ...context, emit: (event) => event.kind !== 'status' && context.emit(event) });
  whole.reportCommitted(NOTHING_APPLIED);
  return received;
}
