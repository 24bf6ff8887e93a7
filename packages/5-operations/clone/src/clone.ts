import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { registerClone } from '@shoal/cache';
import { initialSparseRules, moveAndReport, type SparseEdit } from '@shoal/checkout';
import type { Config } from '@shoal/config';
import { type Context, encodeText, layoutOf, type Node, ShoalError, writeAtomically } from '@shoal/core';
import { pullFromPeer, type RemoteSelection, receiveStream, wantedHeads } from '@shoal/exchange';
import { adoptBranchHeads, branchTip, RepoView, readBookmarks, setActiveBookmark, visibleView } from '@shoal/history';
import {
  ARCHIVED_PHASE,
  configuredFormat,
  configuredStorage,
  createRepository,
  INTERNAL_PHASE,
  overrulesSettings,
  Repo,
  type Resources,
  runOperation,
  SHALLOW,
  streamFormats,
  unreadableFormats,
} from '@shoal/repo';
import { ancestors, DEFAULT_BRANCH } from '@shoal/revlog';
import { recover, strip } from '@shoal/rewrite';
import { writeSparseRules } from '@shoal/status';
import { defaultCloneFolder, type Peer, parseUrl } from '@shoal/wire';
import { findUnfinished, markCloned, markCloning, NewFolder, refuseOccupied } from './folder.ts';
import { cloneHgrc, type RecordedUi, withNeededExclusions } from './settings.ts';

export interface CloneRequest extends RemoteSelection {
  /** The repository to clone: a URL, a folder, or a name from `[paths]`. */
  readonly source: string;
  /** By default, the last component of the URL. */
  readonly destination?: string | undefined;
  /** What `destination` is relative to. */
  readonly cwd: string;
  /** The revision to check out, by its name on the server, or `false` for none. */
  readonly update?: string | false | undefined;
  /** By default the clone streams if the server offers a stream that is safe to use, and pulls otherwise. */
  readonly method?: 'pull' | 'stream' | undefined;
  /** `[ui]` settings to record. A shallow clone needs its server later, in commands that have no flag for them. */
  readonly ui?: RecordedUi;
  /** With `false`, the clone gets every file revision. */
  readonly shallow?: boolean | undefined;
  readonly sparse?: Pick<SparseEdit, 'include' | 'exclude' | 'enableProfiles'>;
}

/** Reading fewer changesets to find the branch heads is quicker than asking the server. */
const FEWEST_FOR_BRANCH_MAP = 1000;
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
  const url = parseUrl(config.paths(options.source)[0]?.location ?? options.source, config);
  const destination = options.destination ?? defaultCloneFolder(url);
  if (options.destination === undefined)
    context.emit({ kind: 'status', text: `destination directory: ${destination}` });
  const folder = resolve(options.cwd, destination);
  const resumes = destination !== '' && findUnfinished(folder, url.address);
  if (resumes) context.emit({ kind: 'status', text: 'resuming an interrupted clone' });
  else refuseOccupied(folder, destination);
  const rules = initialSparseRules(options.sparse ?? {}, folder);

  const peer = await resources.peer(url, config, context);
  const shallow = options.shallow !== false && peer.capabilities.remotefilelog;
  if (!shallow && peer.capabilities.isShallow)
    throw new ShoalError('input', 'cannot make a full clone of a shallow one');
  const storage = shallow ? [] : configuredStorage(config);
  if (!shallow && options.shallow !== false) {
    const text = `warning: this clone is not shallow: ${url.display} does not have remotefilelog enabled`;
    context.emit({ kind: 'warning', text });
  }
  const heads = await wantedHeads(peer, url, options, context);
  const checkout = options.update ? await peer.lookup(options.update, context) : heads?.[0];
  const streamFormat =
    heads || storage.length > 0 ? undefined : chooseStream(peer, options.method, shallow, config, context);
  const settings = shallow ? await withNeededExclusions(config, peer, context) : config;
  const hgrc = cloneHgrc(peer, shallow, options.ui ?? {}, settings);

  using unfinished = resumes ? undefined : new NewFolder(folder);
  const root = fs.realpathSync(folder);
  const format = configuredFormat(config, streamFormat);
  if (!resumes) {
    markCloning(root, url.address);
    writeAtomically(join(layoutOf(root).hg, 'hgrc'), encodeText(hgrc));
    createRepository(layoutOf(root), [...format, ...(shallow ? [SHALLOW] : storage)]);
  }
  using repo = new Repo(root, settings.withRepository(root), resources, (text) =>
    context.emit({ kind: 'warning', text }),
  );
  await runOperation(repo, { locks: 'working-copy' }, context, async () => {
    if (resumes) await recover(repo, { ...context, emit: () => {} });
    if (rules) writeSparseRules(repo, rules);
    const fitsStream = streamFormats(repo.requirements.read()).join() === streamFormats(new Set(format)).join();
    const startWorkers = (size: number) => {
      if (options.update !== false && size >= SMALLEST_LARGE_HISTORY) resources.runnerFor(Infinity, repo.config);
    };
    if (streamFormat && fitsStream && repo.store.changelog.length === 0)
      await receiveStream(repo, peer, context, startWorkers);
    const pulled = await pullFromPeer(repo, peer, { heads, isClone: true }, context);
    if (streamFormat) await stripUnserved(repo, pulled.heads, context);
    if (shallow) registerClone(repo.files.cache.location, repo.root);
    unfinished?.keep();
    // Finding the heads reads the whole index once and caches the result, so that the first `log` need not.
    visibleView(repo).heads();
    if (!heads && repo.store.changelog.length >= FEWEST_FOR_BRANCH_MAP && peer.capabilities.wire.has('branchmap'))
      adoptBranchHeads(repo, await peer.branchMap(context));
    if (options.update !== false) await firstCheckout(repo, checkout, options.update, context);
    markCloned(root);
  });
  repo.cacheParentManifest();
  if (config.get('remotefilelog.cachegroup')) await (await import('@shoal/maintenance')).recordNeeds(repo, context);
}

/** The revlog format that a stream would bring, or `undefined` to pull instead. */
function chooseStream(
  peer: Peer,
  method: CloneRequest['method'],
  shallow: boolean,
  config: Config,
  context: Context,
): readonly string[] | undefined {
  // A stream brings hidden changesets too, and it can cost more to strip them than to pull.
  if (method === 'pull' || (method === undefined && peer.capabilities.bundle2?.has('obsmarkers'))) return undefined;
  const offer = peer.streamOffer({ shallow });
  const unreadable = offer.possible ? unreadableFormats(offer.requirements) : [];
  if (offer.possible && unreadable.length === 0) {
    const hides = [INTERNAL_PHASE, ARCHIVED_PHASE].some((requirement) => offer.requirements.includes(requirement));
    return method === undefined && (hides || overrulesSettings(config, offer.requirements))
      ? undefined
      : offer.requirements;
  }
  const reason = offer.possible ? `shoal cannot read ${unreadable.join(', ')}` : offer.reason;
  if (method === 'stream')
    context.emit({ kind: 'warning', text: `warning: stream clone requested but not possible: ${reason}` });
  return undefined;
}

/** Removes what a stream has brought although the server hides it. */
async function stripUnserved(repo: Repo, served: readonly Node[], context: Context): Promise<void> {
  const { changelog } = repo.store;
  const kept = served.map((node) => changelog.rev(node));
  const revs = [...ancestors(changelog, new RepoView(repo, 'all').heads(), kept)];
  if (revs.length > 0) await runOperation(repo, { locks: 'store' }, context, () => strip(repo, revs, {}, context));
}

async function firstCheckout(
  repo: Repo,
  node: Node | undefined,
  name: string | undefined,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const bookmarks = readBookmarks(repo);
  const asked = node && changelog.find(node);
  const followsAt = asked === undefined && bookmarks.has('@');
  const target =
    asked ??
    bookmarks.get('@') ??
    branchTip(repo, visibleView(repo).branchHeads().get(DEFAULT_BRANCH)) ??
    visibleView(repo).tip;
  const { branch } = changelog.read(target);
  const where = followsAt ? `bookmark @${branch === DEFAULT_BRANCH ? '' : ` on branch ${branch}`}` : `branch ${branch}`;
  context.emit({ kind: 'status', text: `updating to ${where}` });
  await moveAndReport(repo, target, 'keep', context);
  const active = followsAt ? '@' : name;
  if (active !== undefined && bookmarks.has(active)) setActiveBookmark(repo, active);
}
