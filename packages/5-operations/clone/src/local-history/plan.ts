import { type Context, type Node, toRev } from '@shoal/core';
import { type Repo, shallowPatterns } from '@shoal/repo';
import type { Peer } from '@shoal/wire';
import type { Candidate } from './candidates.ts';
import type { CopyPlan } from './copy.ts';
import { servedPrefix, serverNode } from './served-prefix.ts';
import { MANIFEST } from './source.ts';
import type { ChangesetGraph } from './subgraph.ts';

/** Pulling costs far more for each changeset than streaming does, but this many are soon pulled. */
const FEW_CHANGESETS = 1000;
/** Of a longer history, a stream is quicker once this share of what could be copied would have to be pulled. */
const LARGEST_PULLED_SHARE = 1 / 4;
/** About this many bytes can be hashed while one arrives. */
const HASHED_PER_FETCHED = 64;
/** Where no record covers anything, hashing may take this many times `shoal.checkhistory` on top of that. */
const ALLOWANCE_WITHOUT_RECORD = 8;

/** Asks the server how much of a candidate can be taken. With `heads`, only their ancestors can. */
export async function planCopy(
  repo: Repo,
  peer: Peer,
  candidate: Candidate,
  heads: readonly Node[] | undefined,
  context: Context,
): Promise<CopyPlan | undefined> {
  const { source, changelog, published, snapshot } = candidate;
  const record = snapshot?.record;
  const lacksHeads = heads?.some((node) => published.find(node) === undefined);
  // The rest would come twice, since only the rest tells which of the source's changesets are wanted.
  if (lacksHeads && (await isFarBehind(peer, published.length, context))) return undefined;
  const missing = (common: readonly Node[]) => listMissing(repo, peer, { heads: heads ?? [], common }, context);
  const ordered = record?.address === peer.url.address ? record.changesets : 0;
  const served = await servedPrefix(peer, published, { ordered, selection: heads && { heads, missing } }, context);
  const inPlace = countInPlace(served, changelog);
  if (inPlace === 0) return undefined;

  const recorded = Math.min(record?.changesets ?? 0, inPlace);
  const allowance = repo.config.get('shoal.checkhistory') * (record ? 1 : ALLOWANCE_WITHOUT_RECORD);
  const canHashUpTo = (end: number) => end === recorded || isWorthHashing(candidate, recorded, end, allowance);
  const end = (changelog.find(served.node(toRev(served.length - 1))) ?? 0) + 1;
  const tailLength = source.openStore && end > inPlace && canHashUpTo(end) ? served.length - inPlace : 0;
  const tail = Array.from({ length: tailLength }, (_, index) => served.node(toRev(inPlace + index)));
  const changesets = tailLength > 0 || canHashUpTo(inPlace) ? inPlace : recorded;
  return changesets > 0 ? { source, changelog, changesets, tail, snapshot } : undefined;
}

/** How many changesets have the same number in a subgraph as in the whole. After one that has not, none has. */
function countInPlace(part: ChangesetGraph, whole: ChangesetGraph): number {
  let [low, high] = [0, part.length];
  while (low < high) {
    const middle = toRev((low + high) >>> 1);
    if (part.node(middle) === whole.node(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The bytes of its changesets and root manifests. */
export function sizeOfPlan({ source, changelog, changesets }: CopyPlan): number {
  return [changelog, source.index(MANIFEST)].reduce((sum, log) => sum + log.dataSize(log.countFor(changesets)), 0);
}

/** Whether the server has so many more than `changesets` that pulling them would be slow. */
export async function isFarBehind(peer: Peer, changesets: number, context: Context): Promise<boolean> {
  const position = changesets + Math.max(FEW_CHANGESETS, Math.floor(changesets * LARGEST_PULLED_SHARE));
  const node = await serverNode(peer, position, context);
  // A number that is no revision is tried as the start of a hash.
  return node !== undefined && !node.startsWith(String(position));
}

/** Each flat manifest has to be hashed whole, although a few bytes of delta would fetch it. */
function isWorthHashing({ source, changelog }: Candidate, start: number, end: number, allowance: number): boolean {
  let left = allowance;
  for (const log of [changelog, source.index(MANIFEST)]) {
    const [first, last] = [log.countFor(start), log.countFor(end)];
    left += HASHED_PER_FETCHED * (log.dataSize(last) - log.dataSize(first));
    for (let rev = toRev(first); rev < last; rev++) left -= log.textSize(rev);
  }
  return left >= 0;
}

/** No query tells the ancestors of a changeset, so this reads them from the bundle that a pull would get. */
async function listMissing(
  repo: Repo,
  peer: Peer,
  graph: { readonly heads: readonly Node[]; readonly common: readonly Node[] },
  context: Context,
): Promise<Map<Node, Node[]>> {
  const parents = new Map<Node, Node[]>();
  const request = { ...graph, shallow: shallowPatterns(repo.config), narrow: repo.narrow?.spec };
  for await (const part of peer.getBundle(request, context)) {
    if (part.type !== 'changegroup') continue;
    for await (const { kind, deltas } of part.sections)
      if (kind === 'changelog') for await (const { node, p1, p2 } of deltas) parents.set(node, [p1, p2]);
  }
  return parents;
}
