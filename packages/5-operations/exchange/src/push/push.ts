import { type Context, type Node, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { uploadLfsObjects } from '@shoal/files';
import { evolutionAllows, expandBookmark, markersBelow, Phases, PUBLIC, readBookmarks, transact } from '@shoal/history';
import { type Repo, runHooks, runOperation } from '@shoal/repo';
import { heads } from '@shoal/revlog';
import { type BookmarkMove, type Changegroup, type Peer, parseBookmarks, urlWithLogin } from '@shoal/wire';
import { gatherChangegroup } from '../changegroup/gather.ts';
import { refuseIncomplete } from '../changegroup/narrow.ts';
import { movePublishedToCache } from '../changegroup/published.ts';
import { adoptPhases, remoteDrafts } from '../pull/phases.ts';
import { checkAutoPublish } from './auto-publish.ts';
import { planBookmarks, refuseSecretBookmarks } from './bookmarks.ts';
import { checkHeads } from './heads.ts';
import { refuseUnstable } from './obsolete.ts';
import {
  checkRevsets,
  chosenRevisions,
  destinationsOf,
  findOutgoing,
  type Outgoing,
  type OutgoingOptions,
  type PushDestination,
  reportNoChanges,
} from './outgoing.ts';

export interface PushOptions extends OutgoingOptions {
  /** URLs, or names from `[paths]`. */
  readonly destinations?: readonly string[] | undefined;
  /** Bookmarks to create, move or delete on the server. Their changesets count as `revs`. */
  readonly bookmarks?: readonly string[] | undefined;
  readonly allBookmarks?: boolean | undefined;
  readonly variables?: Readonly<Record<string, string>> | undefined;
  readonly newBranch?: boolean | undefined;
  /** Make the changesets public, even on a server that does not publish. */
  readonly publish?: boolean | undefined;
}

export interface PushResult {
  readonly changesets: number;
  /** False if a bookmark that was named could not be pushed. */
  readonly complete: boolean;
}

/** Sends changesets, phases and bookmarks to each destination in turn. Only `force` makes a new head. */
export async function push(repo: Repo, options: PushOptions, context: Context): Promise<PushResult> {
  let changesets = 0;
  await checkRevsets(repo, options.revs, context);
  for (const destination of destinationsOf(repo.config, options.destinations ?? [])) {
    context.emit({ kind: 'status', text: `pushing to ${destination.url.display}` });
    const peer = await repo.resources.peer(destination.url, repo.config, context);
    const pushed = await runOperation(repo, { locks: 'both' }, context, () =>
      pushTo(repo, peer, destination, options, context),
    );
    changesets += pushed.changesets;
    if (!pushed.complete) return { changesets, complete: false };
  }
  return { changesets, complete: true };
}

async function pushTo(
  repo: Repo,
  peer: Peer,
  destination: PushDestination,
  options: PushOptions,
  context: Context,
): Promise<PushResult> {
  const { force = false } = options;
  const named = options.allBookmarks
    ? [...readBookmarks(repo).keys()].filter((name) => !/.@./.test(name))
    : (options.bookmarks ?? []).map((name) => expandBookmark(repo, name));
  const chosen = await chooseWithBookmarks(repo, destination, options, named, context);
  if (!options.publish) await checkAutoPublish(repo, peer, chosen, context);
  const [outgoing, phaseKeys, bookmarkKeys, branchMap] = await Promise.all([
    findOutgoing(repo, peer, chosen, force, context),
    peer.listKeys('phases', context),
    peer.listKeys('bookmarks', context),
    peer.branchMap(context),
  ]);
  const { missing, remoteHeads } = outgoing;
  const { moves, complete } = planBookmarks(repo, parseBookmarks(bookmarkKeys), named, chosen, context);
  if (missing.length === 0) reportNoChanges(outgoing.secret, context);

  const bookmarked = new Set(moves.filter(({ kind }) => kind === 'added' || kind === 'advanced').map(({ to }) => to));
  const rules = { allowNewBranch: options.newBranch ?? false, bookmarked, shared: outgoing.shared };
  if (!force && missing.length > 0) refuseUnstable(repo, outgoing.shared);
  const extended = force || remoteHeads.length === 0 ? [] : checkHeads(repo, missing, branchMap, rules, context);
  refuseSecretBookmarks(repo, moves);
  refuseIncomplete(repo, missing);
  const changegroup =
    missing.length > 0
      ? await prepareChangegroup(repo, peer, urlWithLogin(destination.url), missing, context)
      : undefined;
  const publish = headsToPublish(repo, outgoing, phaseKeys, options.publish || phaseKeys.has('publishing'));
  const exchangesMarkers =
    evolutionAllows(repo.config, 'exchange') && peer.capabilities.bundle2?.get('obsmarkers')?.includes('V1');
  const markers = exchangesMarkers ? markersBelow(repo, outgoing.shared) : undefined;
  const sends = changegroup !== undefined || markers !== undefined || publish.length + moves.length > 0;
  if (sends) {
    // Noted beforehand, since a push whose reply is lost may have taken effect.
    const heads = outgoing.shared.map((rev) => repo.store.changelog.node(rev));
    repo.recorder?.beforePush({ url: peer.url.display, heads, withMarkers: markers !== undefined });
  }
  if (sends)
    await peer.push(
      {
        changegroup,
        publish,
        markers,
        variables: options.variables,
        bookmarks: moves,
        expected: force ? undefined : { all: remoteHeads, extended },
      },
      context,
    );
  const keysAfter = sends ? await peer.listKeys('phases', context) : phaseKeys;
  for (const move of moves) context.emit({ kind: 'status', text: describeMove(move) });
  await adoptRemotePhases(repo, peer, outgoing.shared, keysAfter, context);
  await movePublishedToCache(repo, { url: peer.url, heads: outgoing.shared }, undefined, context);
  return { changesets: missing.length, complete };
}

async function chooseWithBookmarks(
  repo: Repo,
  destination: PushDestination,
  options: PushOptions,
  named: readonly string[],
  context: Context,
): Promise<Rev[] | undefined> {
  const bookmarks = readBookmarks(repo);
  const marked = named.map((name) => bookmarks.get(name) ?? NULL_REV);
  const chosen = await chosenRevisions(
    repo,
    options,
    named.length > 0 ? { ...destination, pushrev: undefined } : destination,
    context,
  );
  if (marked.length > 0) return [...(chosen ?? []), ...marked];
  if (chosen?.length === 0) {
    throw new ShoalError('input', 'specified revisions evaluate to an empty set', {
      hint: 'use different revision arguments',
    });
  }
  if (!chosen && repo.config.get('commands.push.require-revs')) {
    throw new ShoalError('input', 'no revisions specified to push', { hint: 'did you mean "shoal push -r ."?' });
  }
  return chosen;
}

async function prepareChangegroup(
  repo: Repo,
  peer: Peer,
  location: string,
  missing: readonly Rev[],
  context: Context,
): Promise<Changegroup> {
  const offered = peer.capabilities.bundle2?.get('changegroup') ?? [];
  const version = (['02', '03'] as const).find((candidate) => offered.includes(candidate)) ?? '01';
  await runHooks(repo, 'preoutgoing', { source: 'push' }, context);
  const changegroup = await gatherChangegroup(
    repo,
    missing,
    { version, files: peer.capabilities.isShallow ? 'own' : 'all' },
    context,
  );
  if (changegroup.objects.length > 0 && !peer.capabilities.wire.has('lfs')) {
    throw new ShoalError('remote', 'required features are not supported in the destination: lfs', {
      hint: 'enable the lfs extension on the server',
    });
  }
  if (changegroup.version !== version && !offered.includes(changegroup.version))
    throw new ShoalError(
      'remote',
      `the destination does not take changegroup ${changegroup.version}, which these changesets need`,
    );
  await uploadLfsObjects(repo, changegroup.objects, location, context);
  await runHooks(repo, 'outgoing', { node: changegroup.changesets[0]?.node, source: 'push' }, context);
  return changegroup;
}

/** The heads of the changesets that the server has, or is about to have, as drafts and must make public. */
function headsToPublish(
  repo: Repo,
  { missing, shared }: Outgoing,
  keys: ReadonlyMap<string, string>,
  isPublishing: boolean,
): Node[] {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const candidates = new Set([...missing, ...remoteDrafts(changelog, keys)]);
  const drafts = new Set(shared.filter((rev) => candidates.has(rev)));
  for (const rev of drafts) for (const parent of changelog.parents(rev)) if (candidates.has(parent)) drafts.add(parent);
  const due = [...drafts].filter((rev) => isPublishing || phases.of(rev) === PUBLIC);
  return heads(changelog, due).map((rev) => changelog.node(rev));
}

async function adoptRemotePhases(
  repo: Repo,
  peer: Peer,
  shared: readonly Rev[],
  keys: ReadonlyMap<string, string>,
  context: Context,
): Promise<void> {
  const phases = new Phases(repo);
  adoptPhases(repo.store.changelog, phases, shared, { type: 'listkeys', namespace: 'phases', keys });
  if (!phases.isChanged) return;
  const origin = { source: 'push-response', url: peer.url.display };
  await transact(repo, `${origin.source}\n${origin.url}`, context, (transaction, variables) => {
    Object.assign(variables, origin);
    phases.save(transaction);
  });
}

function describeMove({ name, from, to }: BookmarkMove): string {
  return `${from ? (to ? 'updating' : 'deleting remote') : 'exporting'} bookmark ${name}`;
}
