/** Starts a clone from one of the bundles that its server lists. */
import { createHash } from 'node:crypto';
import { totalmem } from 'node:os';
import { type Context, isShoalError, ShoalError } from '@shoal/core';
import { discardDownloads } from '@shoal/exchange';
import { overrulesSettings, type Repo, runOperation } from '@shoal/repo';
import { ByteReader, hidePassword, INLINE_BUNDLE_SCHEME, type Peer, pauseBeforeRetry } from '@shoal/wire';
import { type ApplyRequest, type ArrivingBundle, applyCloneBundle, UnsuitableError } from './apply.ts';
import { type BundleNeeds, type CloneBundle, chooseBundles } from './choose.ts';
import { RestartError, WebDownload } from './download.ts';
import { parseBundleManifest } from './manifest.ts';

export interface CloneBundleRequest {
  /** How the user has asked for the history to be sent. */
  readonly method: 'pull' | 'stream' | undefined;
  /** Whether the clone would otherwise take a stream. */
  readonly streams: boolean;
  readonly onSize: (size: number) => void;
}

/** Further bundles are likely to be the same one in other forms, and to fail as it did. */
const MAX_BUNDLES_TRIED = 3;

/**
 * Fills an empty store from the best bundle that works. The store stays empty if none does. A clone of a local folder
 * uses none.
 */
export async function receiveCloneBundle(
  repo: Repo,
  peer: Peer,
  request: CloneBundleRequest,
  context: Context,
): Promise<void> {
  const { config } = repo;
  if (!config.get('ui.clonebundles') || peer.url.scheme === 'file' || repo.store.changelog.length > 0) return;
  const say = (kind: 'status' | 'note' | 'warning', text: string) => context.emit({ kind, text });
  const entries = parseBundleManifest(await peer.cloneBundleManifest(context));
  if (entries.length === 0) return;
  const needs = needsOf(repo, peer, request);
  const passBy = (url: string, reason: string) => say('note', `not using the clone bundle ${nameOf(url)}: ${reason}`);
  const bundles = chooseBundles(entries, needs, config.get('ui.clonebundleprefers'), passBy);
  // Most servers have only bundles that were made for full clones.
  if (bundles.length === 0 && !needs.isShallow && !needs.isNarrow)
    say('warning', 'no compatible clone bundles available on server; falling back to regular clone');
  const applying = { needs, onSize: request.onSize, peer };
  let hasFailed = false;
  for (const bundle of bundles.slice(0, MAX_BUNDLES_TRIED)) {
    say('status', `applying clone bundle from ${nameOf(bundle.url)}`);
    const failure = await tryBundle(repo, bundle, applying, context);
    if (!failure) return say('status', 'finished applying clone bundle');
    if (failure instanceof UnsuitableError) say('status', `not using the clone bundle: ${failure.message}`);
    else say('warning', `warning: the clone bundle ${nameOf(bundle.url)} failed: ${failure.message}`);
    hasFailed ||= !(failure instanceof UnsuitableError);
  }
  if (!hasFailed) return;
  if (config.get('ui.clonebundlefallback')) return say('warning', 'falling back to normal clone');
  throw new ShoalError('remote', 'error applying bundle', {
    hint: 'ui.clonebundlefallback is off; to clone from the server itself, use --config ui.clonebundles=false',
  });
}

function needsOf(repo: Repo, peer: Peer, { method, streams }: CloneBundleRequest): BundleNeeds {
  const { config, isShallow, isNarrow } = repo;
  return {
    isShallow,
    isNarrow,
    // Pieces cost the server as little as a bundle does, and are quicker to apply than a changegroup.
    takesChangegroups: method !== 'stream' && !(isShallow && streams && peer.offersPieces),
    takesStream: (requirements) =>
      method !== 'pull' &&
      repo.store.isStreamable &&
      (method === 'stream' || !requirements || !overrulesSettings(config, requirements)),
    memory: config.get('ui.available-memory') || Math.min(totalmem(), process.constrainedMemory() || Infinity),
  };
}

/** A URL without its secrets. */
function nameOf(url: string): string {
  return hidePassword(url.replace(/\?.*/s, ''));
}

/** Returns what was wrong with the bundle, if anything. Failures of this machine and of the user's hooks are thrown. */
async function tryBundle(
  repo: Repo,
  bundle: CloneBundle,
  request: ApplyRequest,
  context: Context,
): Promise<ShoalError | undefined> {
  try {
    await runOperation(repo, { locks: 'store' }, context, async () => {
      await using _signals = context.catchSignals?.();
      for (let restarts = 0; ; restarts++) {
        const restart = await downloadAndApply(repo, bundle, request, context);
        if (!restart) return;
        await pauseBeforeRetry(restart, restarts, repo.config.get('shoal.retries'), context);
      }
    });
    discardDownloads(repo.layout);
    return undefined;
  } catch (error) {
    const isOfMachine = !isShoalError(error) || ['io', 'locked', 'interrupted', 'config'].includes(error.code);
    if (isOfMachine || error.exitKind === 'hook' || repo.store.changelog.length > 0) throw error;
    discardDownloads(repo.layout);
    return error;
  }
}

/** Returns the reason to do it all again, if there is one. */
async function downloadAndApply(
  repo: Repo,
  bundle: CloneBundle,
  request: ApplyRequest,
  context: Context,
): Promise<RestartError | undefined> {
  const [{ url }, { peer }] = [bundle, request];
  const cancellation = new AbortController();
  const own = { ...context, signal: AbortSignal.any([context.signal, cancellation.signal]) };
  using web = url.startsWith(INLINE_BUNDLE_SCHEME) ? undefined : await WebDownload.open(repo, url, peer.url);
  const chunks = web?.chunks(own) ?? peer.inlineBundle(url.slice(INLINE_BUNDLE_SCHEME.length), own);
  try {
    await applyCloneBundle(repo, arriving(bundle, chunks), request, context);
    return undefined;
  } catch (error) {
    if (error instanceof RestartError) return error;
    // An inline bundle cannot be resumed.
    if (!web && isShoalError(error, 'network')) return new RestartError(error.message);
    if (!web?.isResumed || !isShoalError(error, 'corrupt')) throw error;
    // The fault may lie in what was kept, and not in the bundle.
    discardDownloads(repo.layout);
    return new RestartError(error.message);
  } finally {
    cancellation.abort();
    await chunks.return();
  }
}

function arriving({ url, digests }: CloneBundle, chunks: AsyncGenerator<Buffer, void>): ArrivingBundle {
  const sums = digests.map((digest) => ({ ...digest, sum: createHash(digest.algorithm) }));
  let last: Promise<Buffer[]> = Promise.resolve([]);
  // A decompressor may read at the same time as `finish`. In a chain, the chunks stay in order and both see a failure.
  const next = () => {
    last = last.then(async () => {
      const { value } = await chunks.next();
      if (!value) return [];
      for (const { sum } of sums) sum.update(value);
      return [value];
    });
    return last;
  };
  const finish = async () => {
    while ((await next()).length > 0);
    const wrong = sums.find(({ sum, hex }) => sum.digest('hex') !== hex);
    if (wrong) throw new ShoalError('corrupt', `the bundle does not match its ${wrong.algorithm} digest`);
  };
  return { name: nameOf(url), reader: new ByteReader(next), hasDigest: digests.length > 0, finish };
}
