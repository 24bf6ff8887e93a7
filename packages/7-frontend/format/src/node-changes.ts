/** The `{nodechanges}` that `-T` can print after a rebase or a histedit. */
import type { Node } from '@shoal/core';
import type { Invocation } from '@shoal/invocation';
import {
  Concatenation,
  compareText,
  listOf,
  TemplateCollection,
  TemplateItem,
  type TemplateSubject,
} from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { printListing } from './listing.ts';

type NodeChanges = ReadonlyMap<Node, readonly Node[]>;

/** Call this before the rewrite, so that a bad template fails first. With no template, the result prints nothing. */
export async function nodeChangesPrinter(
  invocation: Invocation,
  repo: Repo,
  template: string | undefined,
): Promise<(rows: readonly NodeChanges[]) => Promise<unknown>> {
  const listing = { template, plain: () => {}, describe };
  await printListing(invocation, repo, { ...listing, rows: [], write: () => {} });
  return (rows) => printListing(invocation, repo, { ...listing, rows });
}

function describe(changes: NodeChanges): TemplateSubject {
  const entries = [...changes].sort(([a], [b]) => compareText(a, b));
  const items = entries.map(([oldnode, nodes]) => {
    const newnodes = listOf('node', nodes);
    return new TemplateItem(newnodes, { fields: { oldnode, newnodes } }, new Concatenation([oldnode, '=', newnodes]));
  });
  return {
    fields: {
      nodechanges: new TemplateCollection(
        items,
        entries.map(([oldnode]) => oldnode),
      ),
    },
  };
}
