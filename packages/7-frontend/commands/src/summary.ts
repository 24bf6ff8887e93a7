import { NULL_REV, type Rev } from '@shoal/core';
import { phaseLabel } from '@shoal/format';
import { visibleView } from '@shoal/history';
import { displayNode, LogContext, summarize, type WorkingCopySummary } from '@shoal/inspect';
import { defineCommand, openRepo } from '@shoal/invocation';
import { firstLine, trimSpace } from '@shoal/query';
import type { Terminal } from '@shoal/terminal';

const LABELS: Readonly<Record<string, string>> = { renamed: 'status.copied', unresolved: 'resolve.unresolved' };

export const command = defineCommand({
  usage: '',
  description:
    "Prints the working copy's parents, branch and bookmarks, what a commit would record, and what an update would bring. " +
    'With --quiet it leaves out what is as usual.',
  example: 'shoal summary',
  flags: {},
  operands: [0, 0],
  async run(invocation) {
    const { terminal, context } = invocation;
    const log = new LogContext(openRepo(invocation), context);
    const summary = await summarize(log);
    await log.fetchQueue.evaluate(() => log.allTags());
    terminal.page('summary');
    for (const rev of summary.parents) printParent(terminal, log, rev);
    if (summary.branch !== 'default' || !terminal.quiet) terminal.write(`branch: ${summary.branch}\n`, 'log.branch');
    printBookmarks(
      terminal,
      summary.parents.flatMap((rev) => log.bookmarks(rev)),
      summary.activeBookmark,
    );
    printCommit(terminal, summary);
    printUpdate(terminal, summary);
    const phases = Object.entries(summary.phases).flatMap(([phase, count]) => (count > 0 ? `${count} ${phase}` : []));
    if (phases.length > 0) terminal.status(`phases: ${phases.join(', ')}`);
    return 0;
  },
});

function printParent(terminal: Terminal, log: LogContext, rev: Rev): void {
  terminal.write(
    `parent: ${rev}:${displayNode(log.node(rev), false)} `,
    `log.changeset ${phaseLabel({ log, terminal }, rev)}`,
  );
  terminal.write(log.tagNames(rev).join(' '), 'log.tag');
  if (rev === NULL_REV)
    terminal.write(visibleView(log.repo).tip === NULL_REV ? ' (empty repository)' : ' (no revision checked out)');
  terminal.write('\n');
  const { description } = log.changeset(rev);
  if (description && !terminal.quiet) terminal.write(` ${trimSpace(firstLine(description))}\n`, 'log.summary');
}

function printBookmarks(terminal: Terminal, names: readonly string[], active: string | undefined): void {
  if (names.length === 0) return;
  terminal.write('bookmarks:', 'log.bookmark');
  if (active !== undefined) terminal.write(names.includes(active) ? ` *${active}` : ` [${active}]`, 'bookmarks.active');
  for (const name of names) if (name !== active) terminal.write(` ${name}`, 'log.bookmark');
  terminal.write('\n');
}

function printCommit(terminal: Terminal, { files, remarks }: WorkingCopySummary): void {
  if (terminal.quiet && remarks.includes('clean')) return;
  const counts = Object.entries(files).flatMap(([kind, count]) =>
    count > 0 ? terminal.paint(`${count} ${kind}`, LABELS[kind] ?? `status.${kind}`) : [],
  );
  const words = [counts.join(', '), ...remarks.map((remark) => `(${remark})`)];
  terminal.writePainted(`commit: ${words.filter(Boolean).join(' ')}\n`);
}

function printUpdate(terminal: Terminal, { behind, branchHeads, parents }: WorkingCopySummary): void {
  if (behind === 0) terminal.status('update: (current)');
  else if (!branchHeads.some((head) => head === parents[0]))
    terminal.write(`update: ${behind} new changesets (update)\n`);
  else terminal.write(`update: ${behind} new changesets, ${branchHeads.length} branch heads (merge)\n`);
}
