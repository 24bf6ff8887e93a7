import { Disposables, NULL_REV, type Rev, ShoalError, textFromLatin1 } from '@shoal/core';
import { DRAFT, markersBelow, PUBLIC, type RepoView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import {
  encodeBookmarks,
  encodeChangegroup,
  inChunks,
  lazyChangegroupPart,
  markersParts,
  type NewPart,
  parseCapabilities,
  phaseHeadsPart,
  SHALLOW_BUNDLECAP,
  streamContainer,
  type WireArguments,
} from '@shoal/wire';
import { isSet, nodeList, type StreamReply, type WireCall } from '../call.ts';
import { servedBookmarks, servedView } from '../served-view.ts';
import { type ChangegroupRequest, chooseVersion, makeChangegroup } from './changegroup.ts';
import { outputParts, partsOrError } from './message-parts.ts';
import { EVERY_REVLOG, narrowSpecIn, requireStored, revlogsWithin } from './narrow.ts';
import { formatKeys } from './pushkey.ts';
import { ShallowMatcher, servesShallow } from './shallow-matcher.ts';
import { StoreSnapshot, streamPart } from './stream.ts';
import { StreamSelection } from './stream-selection.ts';

const KNOWN_ARGUMENTS = [
  'heads',
  'common',
  'bundlecaps',
  'cg',
  'cbattempted',
  'bookmarks',
  'phases',
  'listkeys',
  'obsmarkers',
  'stream',
  ...['narrow', 'includepats', 'excludepats'],
  // These matter only to a server that makes ellipsis clones.
  ...['oldincludepats', 'oldexcludepats'],
];

export function getbundle(call: WireCall, args: WireArguments): StreamReply {
  const bundlecaps = (args.bundlecaps ?? '').split(',');
  const isBundle2 = bundlecaps.some((word) => word.startsWith('HG2'));
  if (!isBundle2 && !allowsBundle1(call.repo))
    throw new ShoalError('unsupported', 'incompatible Mercurial client; bundle2 required');
  return { chunks: (isBundle2 ? sendBundle2 : sendBundle1)(call, args, bundlecaps), isCompressible: true };
}

function allowsBundle1({ config, requirements }: Repo): boolean {
  const names = requirements.has('generaldelta')
    ? (['server.bundle1gd.pull', 'server.bundle1.pull', 'server.bundle1gd'] as const)
    : (['server.bundle1.pull'] as const);
  return names.map((name) => config.get(name)).find((value) => value !== 'unset') ?? config.get('server.bundle1');
}

async function* sendBundle1(
  call: WireCall,
  args: WireArguments,
  bundlecaps: readonly string[],
): AsyncGenerator<Buffer> {
  const { outgoing } = readRequest(call.repo, servedView(call.repo), args, bundlecaps);
  yield* inChunks(
    encodeChangegroup(await makeChangegroup(call, { ...outgoing, version: chooseVersion(call.repo, ['01']) })),
  );
}

async function* sendBundle2(
  call: WireCall,
  args: WireArguments,
  bundlecaps: readonly string[],
): AsyncGenerator<Buffer> {
  const { repo } = call;
  using held = new Disposables();
  const parts = await partsOrError(async () => [
    ...(isSet(args.stream) ? [streamPart(repo, held.use(await takeSnapshot(call, args)))] : []),
    ...(await gatherParts(call, args, bundlecaps)),
  ]);
  yield* inChunks(streamContainer([...outputParts(call), ...parts]));
}

async function takeSnapshot(call: WireCall, args: WireArguments): Promise<StoreSnapshot> {
  const { repo } = call;
  const others = repo.config.get('phases.publish') ? [] : ['phaseroots'];
  const snapshot = await StoreSnapshot.take(call, new StreamSelection(repo, args), others);
  if (snapshot) return snapshot;
  throw new ShoalError('state', 'stream data requested but server does not allow this feature');
}

async function gatherParts(call: WireCall, args: WireArguments, bundlecaps: readonly string[]): Promise<NewPart[]> {
  const { repo } = call;
  const view = servedView(repo);
  const { heads, outgoing } = readRequest(repo, view, args, bundlecaps);
  const parts: NewPart[] = [];
  if (isSet(args.cg ?? '1') && outgoing.revs.length > 0) {
    const theirs = parseCapabilities(bundlecaps.find((word) => word.startsWith('bundle2=')) ?? '').bundle2;
    const version = chooseVersion(repo, theirs?.get('changegroup') ?? ['01']);
    parts.push(lazyChangegroupPart(await makeChangegroup(call, { ...outgoing, version }), outgoing.revs.length));
  }
  const marks = isSet(args.bookmarks) ? [...servedBookmarks(view)] : [];
  if (marks.length > 0)
    parts.push({
      type: 'bookmarks',
      payload: encodeBookmarks(marks.map(([name, rev]) => [name, repo.store.changelog.node(rev)])),
    });
  for (const namespace of textFromLatin1(args.listkeys ?? '')
    .split(',')
    .filter(Boolean))
    parts.push({
      type: 'listkeys',
      parameters: { namespace },
      payload: [Buffer.from(await formatKeys(call, view, namespace), 'latin1')],
    });
  if (isSet(args.obsmarkers)) parts.push(...markersParts(markersBelow(repo, heads)));
  if (isSet(args.phases)) parts.push(phasesPart(repo, view, heads));
  return parts;
}

function readRequest(
  repo: Repo,
  view: RepoView,
  args: WireArguments,
  bundlecaps: readonly string[],
): { heads: Rev[]; outgoing: Omit<ChangegroupRequest, 'version'> } {
  const narrow = narrowSpecIn(repo, args);
  const unknown = Object.keys(args).find((name) => !KNOWN_ARGUMENTS.includes(name));
  if (unknown !== undefined)
    throw new ShoalError('unsupported', `this server's getbundle has no argument '${unknown}'`);
  const named = nodeList(args.heads ?? '').map((node) => view.rev(node));
  const heads = named.length > 0 ? named : view.heads();
  const common = nodeList(args.common ?? '').flatMap((node) => view.find(node) ?? []);
  const valueIn = (name: string) =>
    bundlecaps.find((word) => word.startsWith(`${name}=`))?.slice(name.length + 1) ?? '';
  const patterns = { includepattern: valueIn('includepattern'), excludepattern: valueIn('excludepattern') };
  const isShallow = bundlecaps.includes(SHALLOW_BUNDLECAP) && servesShallow(repo);
  const revs = [...ancestors(repo.store.changelog, heads, common)].reverse();
  const sendsChangesets = isSet(args.cg ?? '1') && revs.length > 0;
  if (sendsChangesets) requireStored(repo, narrow);
  const isWhole = sendsChangesets && common.every((rev) => rev === NULL_REV);
  if (repo.config.get('server.disablefullbundle') && isWhole && view.heads().every((rev) => heads.includes(rev)))
    throw new ShoalError('state', 'server has pull-based clones disabled', {
      hint: 'remove --pull if specified or upgrade Mercurial',
    });
  const selection = narrow ? revlogsWithin(narrow) : EVERY_REVLOG;
  return {
    heads,
    outgoing: { revs, common, selection, patterns: isShallow ? new ShallowMatcher(repo, patterns) : undefined },
  };
}

function phasesPart(repo: Repo, { phases }: RepoView, heads: readonly Rev[]): NewPart {
  const { changelog } = repo.store;
  const isDraft = (rev: Rev) => !repo.config.get('phases.publish') && phases.of(rev) === DRAFT;
  const reached = new Set(heads);
  for (const rev of reached) if (isDraft(rev)) for (const parent of changelog.parents(rev)) reached.add(parent);
  const published = [...reached].filter((rev) => rev !== NULL_REV && !isDraft(rev));
  return phaseHeadsPart([
    ...published.map((rev) => ({ phase: PUBLIC, node: changelog.node(rev) })),
    ...heads.filter(isDraft).map((rev) => ({ phase: DRAFT, node: changelog.node(rev) })),
  ]);
}
