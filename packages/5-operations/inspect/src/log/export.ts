import { type Context, type Node, NULL_REV, type Rev } from '@shoal/core';
import { matchAll } from '@shoal/match';
import { strftime } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { diffEach } from '../diff/diff.ts';
import type { DiffOptions, FileDiff } from '../diff/format.ts';
import { LogContext } from './context.ts';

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
  const log = new LogContext(repo, context, repo.config.encoding);
  const matcher = matchAll();
  const requests = revs.map((rev) => {
    const parents = log.parents(rev).filter((parent) => parent !== NULL_REV);
    if (options.switchParent) parents.reverse();
    return { ...log.diffEnds(rev), from: parents[0] ?? NULL_REV, rev, matcher, parents };
  });
  for await (const [{ from, rev, parents }, files] of diffEach(repo, requests, options, context)) {
    const { user, date, branch, description } = log.changeset(rev);
    const headers = [
      'HG changeset patch',
      `User ${user}`,
      `Date ${Math.trunc(date.seconds)} ${date.offset}`,
      `     ${strftime(date)}`,
      ...(branch === DEFAULT_BRANCH ? [] : [`Branch ${branch}`]),
      `Node ID ${log.node(rev)}`,
      ...[from, ...parents.slice(1)].map((parent) => `Parent  ${log.node(parent)}`),
    ];
    const preamble = `${headers.map((header) => `# ${header}\n`).join('')}${description}\n\n`;
    yield { rev, parents: parents.map((parent) => log.node(parent)), preamble, files };
  }
}
