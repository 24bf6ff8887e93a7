import { type Context, type Node, NULL_REV, type Rev } from '@shoal/core';
import { matchAll } from '@shoal/match';
import { strftime } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { diffEach } from './diff.ts';
import type { DiffOptions, FileDiff } from './format.ts';

export interface ExportOptions extends DiffOptions {
  /** Compare a merge with its second parent. */
  readonly switchParent: boolean;
}

export interface ExportedPatch {
  readonly rev: Rev;
  /** The one that the diff starts from comes first. A root has none. */
  readonly parents: readonly Node[];
  /** hg's header lines and the message. */
  readonly preamble: string;
  readonly files: readonly FileDiff[];
}

/** Each of `revs` as a patch that `import` can turn back into it. */
export async function* exportPatches(
  repo: Repo,
  revs: readonly Rev[],
  options: ExportOptions,
  context: Context,
): AsyncGenerator<ExportedPatch> {
  const { changelog } = repo.store;
  const matcher = matchAll();
  const requests = revs.map((to) => {
    const parents = changelog.parents(to).filter((parent) => parent !== NULL_REV);
    if (options.switchParent) parents.reverse();
    return { from: parents[0] ?? NULL_REV, to, matcher, parents };
  });
  for await (const [{ from, to, parents }, files] of diffEach(repo, requests, options, context)) {
    const { user, date, branch, description } = changelog.read(to);
    const headers = [
      'HG changeset patch',
      `User ${user}`,
      `Date ${Math.trunc(date.seconds)} ${date.offset}`,
      `     ${strftime(date)}`,
      ...(branch === DEFAULT_BRANCH ? [] : [`Branch ${branch}`]),
      `Node ID ${changelog.node(to)}`,
      ...[from, ...parents.slice(1)].map((parent) => `Parent  ${changelog.node(parent)}`),
    ];
    const preamble = `${headers.map((header) => `# ${header}\n`).join('')}${description}\n\n`;
    yield { rev: to, parents: parents.map((parent) => changelog.node(parent)), preamble, files };
  }
}
