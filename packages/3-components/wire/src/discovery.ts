import { type Context, type Node, NULL_REV, type Rev, toRev } from '@shoal/core';
import type { Peer } from './peer.ts';

/** The local changelog. Revisions count from 0, and parents come before their children. */
export interface LocalDag {
  readonly length: number;
  node(rev: Rev): Node;
  find(node: Node): Rev | undefined;
  /** An absent parent may be left out or be `NULL_REV`. */
  parents(rev: Rev): readonly Rev[];
  heads(): readonly Rev[];
}

export interface DiscoveryResult {
  /** These and their ancestors are the changesets that both sides have. Empty if the two have nothing in common. */
  readonly common: Node[];
  readonly remoteHeads: Node[];
}

type DiscoveryPeer = Pick<Peer, 'heads' | 'known' | 'nodesPerRequest'>;

const SAMPLE_SIZE = 300;
const UNDECIDED = 0;
const COMMON = 1;
const MISSING = 2;

/**
 * Finds which local changesets the server has. The first requests are made before any `await`, so that the caller's
 * other queries can share their batch.
 */
export async function findCommon(peer: DiscoveryPeer, dag: LocalDag, context: Context): Promise<DiscoveryResult> {
  const nodesOf = (revs: readonly Rev[]) => revs.map((rev) => dag.node(rev));
  const localHeads = dag.heads().filter((rev) => rev !== NULL_REV);
  let sample = pickEvenly(localHeads, peer.nodesPerRequest);
  let [remoteHeads, known] = await Promise.all([peer.heads(context), peer.known(nodesOf(sample), context)]);

  const sharedRemoteHeads = remoteHeads.flatMap((node) => dag.find(node) ?? []);
  if (sharedRemoteHeads.length === remoteHeads.length) return { common: remoteHeads, remoteHeads };
  if (known.filter(Boolean).length === localHeads.length) return { common: nodesOf(localHeads), remoteHeads };

  const states = new Uint8Array(dag.length);
  for (const rev of sharedRemoteHeads) states[rev] = COMMON;
  while (sample.length > 0) {
    for (const [index, rev] of sample.entries()) states[rev] = known[index] ? COMMON : MISSING;
    propagateStates(dag, states);
    sample = chooseSample(dag, states, Math.min(SAMPLE_SIZE, peer.nodesPerRequest));
    known = await peer.known(nodesOf(sample), context);
  }
  return { common: nodesOf(commonHeads(dag, states)), remoteHeads };
}

/** The ancestors of a common changeset are common, and the descendants of a missing one are missing. */
function propagateStates(dag: LocalDag, states: Uint8Array): void {
  for (let rev = states.length - 1; rev >= 0; rev--) {
    if (states[rev] !== COMMON) continue;
    for (const parent of dag.parents(toRev(rev))) if (parent !== NULL_REV) states[parent] = COMMON;
  }
  for (let rev = 0; rev < states.length; rev++) {
    if (states[rev] !== UNDECIDED) continue;
    if (dag.parents(toRev(rev)).some((parent) => states[parent] === MISSING)) states[rev] = MISSING;
  }
}

/**
 * Local work is usually a few changesets deep, so half the sample lies 1, 2, 4, 8, ... steps below the undecided heads.
 * The rest is evenly spaced, so each round divides a long undecided stretch of history by the size of that half.
 */
function chooseSample(dag: LocalDag, states: Uint8Array, size: number): Rev[] {
  const depths = new Uint32Array(states.length);
  const undecided: Rev[] = [];
  const nearHeads: Rev[] = [];
  for (let rev = toRev(states.length - 1); rev >= 0; rev = toRev(rev - 1)) {
    if (states[rev] !== UNDECIDED) continue;
    const depth = depths[rev] || 1;
    undecided.push(rev);
    if (isPowerOfTwo(depth)) nearHeads.push(rev);
    for (const parent of dag.parents(rev)) {
      if (parent !== NULL_REV) depths[parent] = Math.min(depths[parent] || Infinity, depth + 1);
    }
  }
  if (undecided.length <= size) return undecided;
  const chosen = pickEvenly(nearHeads, size >>> 1);
  return [...new Set([...chosen, ...pickEvenly(undecided, size - chosen.length)])];
}

function commonHeads(dag: LocalDag, states: Uint8Array): Rev[] {
  const heads = new Set<Rev>();
  for (let rev = toRev(0); rev < states.length; rev = toRev(rev + 1)) {
    if (states[rev] !== COMMON) continue;
    for (const parent of dag.parents(rev)) heads.delete(parent);
    heads.add(rev);
  }
  return [...heads];
}

/** At most `size` of `revs`, evenly spaced. */
function pickEvenly(revs: Rev[], size: number): Rev[] {
  if (revs.length <= size) return revs;
  return Array.from({ length: size }, (_, index) => revs[Math.floor((index * revs.length) / size)] ?? NULL_REV);
}

function isPowerOfTwo(value: number): boolean {
  return (value & (value - 1)) === 0;
}
