/** Works out which of a source's changesets are the first ones of a plain clone from the server. */
import { type Context, isShoalError, type Node, NULL_NODE, type Rev, toRev } from '@shoal/core';
import { ancestorTest, heads } from '@shoal/revlog';
import { findCommon, type Peer } from '@shoal/wire';
import { type ChangesetGraph, subgraph } from './subgraph.ts';

export type PrefixPeer = Pick<Peer, 'heads' | 'known' | 'lookup' | 'nodesPerRequest'>;

export interface PrefixRequest {
  /** This many are known to be in the order that this server gave them. */
  readonly ordered: number;
  /** For a clone of some heads: finds the changesets that it wants and that are not among `common` and their ancestors. */
  readonly selection?: Selection | undefined;
}

export interface Selection {
  readonly heads: readonly Node[];
  /** The wanted changesets that are not `common` or their ancestors, each with its parents. */
  readonly missing: (common: readonly Node[]) => Promise<ReadonlyMap<Node, readonly Node[]>>;
}

/** The order is probed once for this many changesets, within bounds. An answer has some 45 bytes. */
const CHANGESETS_PER_PROBE = 64;
const FEWEST_PROBES = 16;
const MOST_PROBES = 256;
/** After this many places where the server has changesets that it does not send, the source's order is believed. */
const MOST_GAPS = 3;
const GAP_PROBES = 32;

export async function servedPrefix(
  peer: PrefixPeer,
  graph: ChangesetGraph,
  { ordered, selection }: PrefixRequest,
  context: Context,
): Promise<ChangesetGraph> {
  const tops = heads(graph);
  const dag = {
    length: graph.length,
    node: (rev: Rev) => graph.node(rev),
    find: (node: Node) => graph.find(node),
    parents: (rev: Rev) => graph.parents(rev),
    heads: () => tops,
  };
  const ownHeads = tops.map((rev) => graph.node(rev));
  const hasAll = (await peer.known(ownHeads, context)).every(Boolean);
  const common = hasAll ? ownHeads : (await findCommon(peer, dag, context)).common;
  const missing = selection?.heads.some((node) => dag.find(node) === undefined)
    ? await selection.missing(common)
    : new Map<Node, readonly Node[]>();
  const sent = selection ? [...selection.heads, ...[...missing.values()].flat()] : common;
  const wanted = subgraph(
    graph,
    ancestorTest(
      graph,
      sent.flatMap((node) => graph.find(node) ?? []),
    ),
  );
  const isSent = (node: Node) => !selection || missing.has(node) || wanted.find(node) !== undefined;
  const nodeAt = (position: number) => serverNode(peer, position, context);
  const count = await prefixInOrder(wanted, ordered, nodeAt, isSent);
  return subgraph(wanted, (rev) => rev < count);
}

/** The changeset that has this revision number on the server, unless that is hidden or there is none. */
export async function serverNode(
  peer: Pick<Peer, 'lookup'>,
  position: number,
  context: Context,
): Promise<Node | undefined> {
  try {
    const node = await peer.lookup(String(position), context);
    return node === NULL_NODE ? undefined : node;
  } catch (error) {
    if (isShoalError(error, 'not-found')) return undefined;
    throw error;
  }
}

/**
 * A plain clone has the server's changesets in the server's order, less those that are not sent. Where each changeset of
 * a run is a child of the one before, the run is in place if its end is, so only ends are probed.
 */
async function prefixInOrder(
  dag: ChangesetGraph,
  ordered: number,
  nodeAt: (position: number) => Promise<Node | undefined>,
  isSent: (node: Node) => boolean,
): Promise<number> {
  const probes = Math.min(Math.max(Math.floor(dag.length / CHANGESETS_PER_PROBE), FEWEST_PROBES), MOST_PROBES);
  const endsRun = (rev: number) => rev === dag.length - 1 || !dag.parents(toRev(rev + 1)).includes(toRev(rev));
  let [agreed, skipped] = [0, 0];
  /** Moves `agreed` past those of `revs` that are in place, and returns the first that is not. */
  const probe = async (revs: readonly number[]) => {
    const nodes = await Promise.all(revs.map((rev) => nodeAt(rev + skipped)));
    for (const [index, rev] of revs.entries()) {
      if (nodes[index] !== dag.node(toRev(rev))) return rev;
      agreed = rev + 1;
    }
    return undefined;
  };

  for (let gaps = 0; gaps <= MOST_GAPS && agreed < dag.length; gaps++) {
    const start = Math.max(agreed, Math.min(ordered, dag.length) - 1);
    let wrong = await probe(pickEvenly(range(start, dag.length).filter(endsRun), probes));
    if (wrong === undefined) break;
    while (wrong - agreed >= FEWEST_PROBES)
      wrong = (await probe(pickEvenly(range(agreed, wrong + 1), FEWEST_PROBES))) ?? agreed;
    const first = agreed + skipped;
    for (const node of await Promise.all(range(first, first + GAP_PROBES).map(nodeAt))) {
      if (agreed === dag.length) break;
      if (node === dag.node(toRev(agreed))) agreed++;
      else if (node !== undefined && isSent(node)) return agreed;
      else skipped++;
    }
  }
  return dag.length;
}

function range(start: number, end: number): number[] {
  return Array.from({ length: end - start }, (_, index) => start + index);
}

/** At most `size` of `items`, evenly spaced, and always with the last. */
function pickEvenly(items: readonly number[], size: number): readonly number[] {
  const step = Math.ceil(items.length / size);
  return items.filter((_, index) => (items.length - 1 - index) % step === 0);
}
