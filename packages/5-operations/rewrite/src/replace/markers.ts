import { hash } from 'node:crypto';
import { type Context, type Node, NULL_NODE, type Rev } from '@shoal/core';
import { addMarkers, commitDate, defaultUser, type Marker } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { effectFlags } from './effects.ts';

/** Each old changeset, and those that take its place: none if it is dropped, and several if it is split. */
export type Replacements = ReadonlyMap<Node, readonly Node[]>;

const FOLD_ID_DIGITS = 8;

/** Records that `operation` has made the old changesets obsolete. */
export async function createMarkers(
  repo: Repo,
  transaction: Transaction,
  replacements: Replacements,
  {
    operation,
    note,
    marksFolds,
  }: { readonly operation: string; readonly note: string | undefined; readonly marksFolds: boolean },
  context: Context,
): Promise<void> {
  const { config } = repo;
  const { changelog } = repo.store;
  const revOf = (node: Node): Rev => changelog.rev(node);
  const user = config.get('devel.user.obsmarker') ?? defaultUser(config, context);
  const ordered = [...replacements].sort(([a], [b]) => revOf(a) - revOf(b));
  const markers: Marker[] = [];
  for (const [predecessor, successors] of ordered) {
    const metadata = new Map([['user', user]]);
    if (note) metadata.set('note', note);
    if (config.get('experimental.evolution.track-operation')) metadata.set('operation', operation);
    if (config.get('experimental.evolution.effect-flags'))
      metadata.set('ef1', String(await effectFlags(repo, revOf(predecessor), successors.map(revOf), context)));
    const folded = ordered.flatMap(([node, others]) =>
      others.length === 1 && others.join() === successors.join() ? node : [],
    );
    if (marksFolds && folded.length > 1) {
      const revsAndNodes = [...folded, ...successors].map(
        (node) => `${revOf(node)}${Buffer.from(node, 'hex').toString('latin1')}`,
      );
      const seed = Buffer.concat([Buffer.from(user), Buffer.from(revsAndNodes.join(''), 'latin1')]);
      metadata.set('fold-id', hash('sha1', seed).slice(0, FOLD_ID_DIGITS));
      metadata.set('fold-idx', String(folded.indexOf(predecessor) + 1)).set('fold-size', String(folded.length));
    }
    const [p1, p2] = changelog.parentNodes(revOf(predecessor));
    const parents = successors.length > 0 ? undefined : p2 === NULL_NODE ? [p1] : [p1, p2];
    markers.push({ predecessor, successors, parents, flags: 0, date: commitDate(config), metadata });
  }
  addMarkers(repo, transaction, markers);
}
