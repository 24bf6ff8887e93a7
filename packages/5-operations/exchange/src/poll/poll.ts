/**
 * Splits a pull in two. The daemon polls the server and keeps the reply in memory, without changing the clone. A later
 * pull replays that reply instead of asking the server.
 */
import { type Context, decodeText, encodeText, isNode, type Node, type RepoPath, ShoalError } from '@shoal/core';
import { evolutionAllows, localDag } from '@shoal/history';
import { type IncomingData, type IncomingDeltas, type Repo, serviceFor, shallowPatterns } from '@shoal/repo';
import { ancestorTest, type Changelog } from '@shoal/revlog';
import {
  type BundlePart,
  type ChangegroupSection,
  findCommon,
  type Peer,
  parseUrl,
  type RemoteUrl,
  type RevisionDelta,
} from '@shoal/wire';
import { refuseOtherPatterns } from '../changegroup/narrow.ts';
import type { PullSource } from '../source.ts';

/** The reply is held in memory and sent to the command whole. A larger pull streams from the server instead. */
const MAX_BYTES = 16 << 20;
/** What a delta takes besides its own bytes. */
const DELTA_OVERHEAD = 400;

type GrowingDeltas = Omit<IncomingDeltas, 'folders' | 'files'> &
  Record<'folders' | 'files', Map<RepoPath, RevisionDelta[]>>;

/**
 * Downloads what the server has and the clone lacks. If `earlier` is still valid, only what came after it is
 * downloaded. With nothing to download, this is one round trip.
 */
export async function gatherIncoming(
  repo: Repo,
  peer: Peer,
  earlier: IncomingData | undefined,
  context: Context,
): Promise<IncomingData> {
  const { changelog } = repo.store;
  const [{ common, remoteHeads }, stillThere, bookmarks, phases] = await Promise.all([
    findCommon(peer, localDag(repo), context),
    peer.known(earlier?.heads ?? [], context),
    peer.listKeys('bookmarks', context),
    peer.listKeys('phases', context),
  ]);
  if (common.length === 0) throw new ShoalError('state', 'the clone has nothing in common with the server');
  const shallow = shallowPatterns(repo.config);
  const narrow = repo.narrow?.spec;
  const basis = JSON.stringify([peer.url.address, common.toSorted(), shallow, narrow]);
  const kept = earlier?.basis === basis && stillThere.every(Boolean) ? earlier : undefined;
  const deltas: GrowingDeltas = {
    changesets: [...(kept?.changesets ?? [])],
    manifests: [...(kept?.manifests ?? [])],
    folders: new Map(kept?.folders),
    files: new Map(kept?.files),
    size: kept?.size ?? 0,
  };
  const had = new Set([...common, ...(kept?.heads ?? []), ...remoteHeads.filter((node) => changelog.has(node))]);
  if (remoteHeads.some((node) => !had.has(node))) {
    for await (const part of peer.getBundle({ heads: remoteHeads, common: [...had], shallow, narrow }, context)) {
      if (part.type === 'narrow:responsespec') refuseOtherPatterns(narrow, part);
      if (part.type !== 'changegroup') continue;
      if (part.treeManifest && !repo.store.manifests.hasTrees)
        throw new ShoalError('state', 'the server has tree manifests, and the clone has flat ones');
      for await (const section of part.sections) await addSection(repo, deltas, section);
    }
  }
  return {
    ...deltas,
    folders: [...deltas.folders],
    files: [...deltas.files],
    basis,
    common,
    heads: remoteHeads,
    bookmarks: [...bookmarks].flatMap(([name, node]) => (isNode(node) ? [[encodeText(name), node] as const] : [])),
    phases: [...phases],
  };
}

async function addSection(repo: Repo, deltas: GrowingDeltas, section: ChangegroupSection): Promise<void> {
  let list = section.kind === 'changelog' ? deltas.changesets : deltas.manifests;
  if (section.kind === 'file' || section.kind === 'tree') {
    // A path has one section in a changegroup, and the list that `earlier` holds must stay as it is.
    const sections = section.kind === 'file' ? deltas.files : deltas.folders;
    list = [...(sections.get(section.path) ?? [])];
    sections.set(section.path, list);
  }
  for await (const delta of section.deltas) {
    list.push(delta);
    repo.resources.countFetchedBytes(delta.delta.length);
    deltas.size += delta.delta.length + DELTA_OVERHEAD;
    if (deltas.size > MAX_BYTES) throw new ShoalError('state', 'the clone is too far behind; pull to catch up');
  }
}

/** The clone's newest changeset once `incoming` is pulled. */
export function incomingTip(changelog: Changelog, incoming: IncomingData): Node {
  return incoming.changesets.at(-1)?.node ?? changelog.node(changelog.tip);
}

/**
 * A source that replays what the daemon has polled, for a pull of everything. `undefined` if the daemon has nothing to
 * offer. The caller must hold the lock.
 */
export async function pullSourceFromService(
  repo: Repo,
  location: string,
  context: Context,
): Promise<PullSource | undefined> {
  const url = parseUrl(location, repo.config);
  // A poll leaves out obsolescence markers.
  if (repo.resources.mustConnectDirectly(url) || evolutionAllows(repo.config, 'exchange')) return undefined;
  const incoming = await serviceFor(repo)?.incoming(repo, location, context);
  return incoming && replayIncoming(repo.store.changelog, url, incoming);
}

function replayIncoming(changelog: Changelog, url: RemoteUrl, incoming: IncomingData): PullSource {
  const isCommon = ancestorTest(
    changelog,
    incoming.common.map((head) => changelog.rev(head)),
  );
  return {
    url,
    nodesPerRequest: Infinity,
    heads: async () => [...incoming.heads],
    known: async (nodes) => nodes.map((node) => isCommon(changelog.rev(node))),
    getBundle: () => toAsync(partsOf(incoming)),
  };
}

function* partsOf({ changesets, manifests, folders, files, bookmarks, phases }: IncomingData): Generator<BundlePart> {
  if (changesets.length > 0) {
    const sections = toAsync<ChangegroupSection>([
      { kind: 'changelog', deltas: toAsync(changesets) },
      { kind: 'manifest', deltas: toAsync(manifests) },
      ...folders.map(([path, deltas]) => ({ kind: 'tree' as const, path, deltas: toAsync(deltas) })),
      ...files.map(([path, deltas]) => ({ kind: 'file' as const, path, deltas: toAsync(deltas) })),
    ]);
    yield { type: 'changegroup', version: '03', changesetCount: changesets.length, treeManifest: false, sections };
  }
  yield { type: 'bookmarks', bookmarks: new Map(bookmarks.map(([name, node]) => [decodeText(name), node])) };
  yield { type: 'listkeys', namespace: 'phases', keys: new Map(phases) };
}

async function* toAsync<Item>(items: Iterable<Item>): AsyncGenerator<Item> {
  yield* items;
}
