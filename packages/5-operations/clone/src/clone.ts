import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { registerClone } from '@shoal/cache';
import { initialSparseRules } from '@shoal/checkout';
import type { Config } from '@shoal/config';
import { type Context, encodeText, layoutOf, ShoalError, writeAtomically } from '@shoal/core';
import { OtherPatternsError, wantedHeads } from '@shoal/exchange';
import {
  configuredFormat,
  configuredStorage,
  createRepository,
  NARROW,
  Repo,
  type Resources,
  runOperation,
  SHALLOW,
  streamFormats,
} from '@shoal/repo';
import { recover } from '@shoal/rewrite';
import { writeSparseRules } from '@shoal/status';
import { defaultCloneFolder, parseUrl } from '@shoal/wire';
import { chooseStream } from './choose-stream.ts';
import { EarlyCheckout } from './early-checkout.ts';
import { firstCheckout } from './first-checkout.ts';
import { findUnfinished, markCloned, markCloning, NewFolder, refuseOccupied } from './folder.ts';
import { cacheHeads, receiveHistory } from './history.ts';
import { initialNarrowSpec, narrowSpecOfSource, refuseNarrowStorage, writeFirstNarrowSpec } from './narrow.ts';
import { cloneInPool } from './pool.ts';
import type { CloneRequest } from './request.ts';
import { cloneHgrc, withNeededExclusions } from './settings.ts';

/** With this much history the checkout will need the workers, so they start while it arrives. */
const SMALLEST_LARGE_HISTORY = 4 << 20;

/**
 * Makes a clone, which is shallow if the server allows. If it fails before the history is complete, nothing is left.
 * After that point the clone stays, and an update finishes it. Repeating the call resumes a clone that was killed.
 */
export async function cloneRepository(
  options: CloneRequest,
  config: Config,
  resources: Resources,
  context: Context,
): Promise<void> {
  try {
    await cloneAsRequested(options, config, resources, context);
  } catch (error) {
    // The server names its patterns only after the history, which has been stored under the requested ones by then.
    if (!(error instanceof OtherPatternsError) || config.get('share.pool') !== undefined) throw error;
    context.emit({ kind: 'status', text: "cloning again, with the patterns of the server's narrowacl" });
    await cloneAsRequested({ ...options, narrow: { imported: error.applied } }, config, resources, context);
  }
}

async function cloneAsRequested(
  options: CloneRequest,
  config: Config,
  resources: Resources,
  context: Context,
): Promise<void> {
  const url = parseUrl(config.paths(options.source)[0]?.location ?? options.source, config);
  const destination = options.destination ?? defaultCloneFolder(url);
  if (options.destination === undefined)
    context.emit({ kind: 'status', text: `destination directory: ${destination}` });
  const folder = resolve(options.cwd, destination);
  const requested = options.narrow && initialNarrowSpec(options.narrow);
  // Only the same request resumes a clone.
  const request = url.address + (requested ? `\n${JSON.stringify(requested)}` : '');
  const resumes = destination !== '' && findUnfinished(folder, request);
  if (resumes) context.emit({ kind: 'status', text: 'resuming an interrupted clone' });
  else refuseOccupied(folder, destination);
  const rules = initialSparseRules(options.sparse ?? {}, folder);

  const peer = await resources.peer(url, config, context);
  const shallow = options.shallow !== false && peer.capabilities.remotefilelog;
  if (!shallow && peer.capabilities.isShallow)
    throw new ShoalError('input', 'cannot make a full clone of a shallow one');
  const storage = shallow ? [] : configuredStorage(config);
  const narrow = requested ?? narrowSpecOfSource(peer);
  if (narrow) {
    peer.requireNarrow(narrow);
    refuseNarrowStorage(storage);
  }
  const kind = { shallow, narrow: narrow !== undefined };
  if (!shallow && options.shallow !== false) {
    const text = `warning: this clone is not shallow: ${url.display} does not have remotefilelog enabled`;
    context.emit({ kind: 'warning', text });
  }
  const heads = await wantedHeads(peer, url, options, context);
  if (config.get('share.pool') !== undefined || resumes) {
    const alone = config.withOverrides(['share.pool=']);
    const cloneInto = (destination: string) =>
      cloneRepository({ ...options, destination, update: false, sparse: {} }, alone, resources, context);
    const pooled = { options, isNarrow: kind.narrow, peer, folder, request, resumes, shallow, heads, rules, cloneInto };
    if (await cloneInPool(pooled, config, resources, context)) return;
  }
  const checkout = options.update ? await peer.lookup(options.update, context) : heads?.[0];
  const streamFormat =
    heads || storage.length > 0 ? undefined : chooseStream(peer, options.method, kind, config, context);
  const settings = shallow ? await withNeededExclusions(config, peer, context) : config;
  const hgrc = cloneHgrc(peer, kind, options.ui ?? {}, settings);

  using unfinished = resumes ? undefined : new NewFolder(folder);
  const root = fs.realpathSync(folder);
  const format = configuredFormat(config, streamFormat);
  if (!resumes) {
    markCloning(root, request);
    writeAtomically(join(layoutOf(root).hg, 'hgrc'), encodeText(hgrc));
    createRepository(layoutOf(root), [...format, ...(shallow ? [SHALLOW] : storage), ...(narrow ? [NARROW] : [])]);
  }
  using repo = new Repo(root, settings.withRepository(root), resources, (text) =>
    context.emit({ kind: 'warning', text }),
  );
  await runOperation(repo, { locks: 'working-copy' }, context, async () => {
    if (resumes) await recover(repo, { ...context, emit: () => {} });
    if (narrow) writeFirstNarrowSpec(repo, narrow);
    if (rules) writeSparseRules(repo, rules);
    const startWorkers = (size: number) => {
      if (options.update !== false && size >= SMALLEST_LARGE_HISTORY) resources.runnerFor(Infinity, repo.config);
    };
    const fitsStream = streamFormats(repo.requirements.read()).join() === streamFormats(new Set(format)).join();
    await using early = options.update === false ? undefined : new EarlyCheckout(repo, peer, checkout, rules, context);
    await using _keeping = await receiveHistory(
      repo,
      peer,
      {
        heads,
        streams: streamFormat !== undefined,
        fitsStream,
        method: options.method,
        onSize: startWorkers,
        onManifests: early?.onManifests,
      },
      context,
    );
    if (shallow) registerClone(repo.files.cache.location, repo.root);
    unfinished?.keep();
    await cacheHeads(repo, heads ? undefined : peer, context);
    if (options.update !== false) await firstCheckout(repo, checkout, options.update, context, early?.staged);
    markCloned(root);
  });
  repo.cacheParentManifest();
  if (config.get('remotefilelog.cachegroup')) await (await import('@shoal/maintenance')).recordNeeds(repo, context);
}
