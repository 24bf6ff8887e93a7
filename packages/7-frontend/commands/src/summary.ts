import { secondary } from '@shoal/arguments';
import { NULL_REV, type Rev } from '@shoal/core';
import { openLog, phaseLabel } from '@shoal/format';
import { visibleView } from '@shoal/history';
import { displayNode, type LogContext, summarize, type WorkingCopySummary } from '@shoal/inspect';
import { defineCommand, type Invocation, openRepo } from '@shoal/invocation';
import { firstLine, trimSpace } from '@shoal/query';
import { type Repo, unfinishedOperation } from '@shoal/repo';
import type { Terminal } from '@shoal/terminal';

const LABELS: Readonly<Record<string, string>> = { renamed: 'status.copied', unresolved: 'resolve.unresolved' };

export const command = defineCommand({
  usage: '[--remote]',
  description:
    "Prints the working copy's parents, branch and bookmarks, what a commit would record, and what an update would bring. " +
    'With --quiet it leaves out what is as usual.',
  example: 'shoal summary',
  flags: secondary({ remote: { help: 'also ask the server what there is to pull and push' } }),
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal } = invocation;
    const log = openLog(invocation, openRepo(invocation));
    const summary = await summarize(log);
    await log.fetchQueue.evaluate(() => log.allTags());
    terminal.page('summary');
    for (const rev of summary.parents) printParent(terminal, log, rev);
    if (summary.branch !== 'default' || !terminal.quiet)
      terminal.write(`branch: ${log.encoding.toLocal(summary.branch)}\n`, 'log.branch');
    printBookmarks(
      terminal,
      summary.parents.flatMap((rev) => log.bookmarks(rev)),
      log.activeBookmark(),
    );
    printCommit(terminal, summary);
    printUpdate(terminal, summary);
    const phases = Object.entries(summary.phases).flatMap(([phase, count]) => (count > 0 ? `${count} ${phase}` : []));
    if (phases.length > 0) terminal.status(`phases: ${phases.join(', ')}`);
    for (const [kind, count] of summary.unstable) if (count > 0) terminal.status(`${kind}: ${count} changesets`);
    if (args.has('remote')) await printRemote(invocation, log.repo);
    if (unfinishedOperation(log.repo)?.name === 'rebase') await printRebase(terminal, log.repo);
    if (unfinishedOperation(log.repo)?.name === 'histedit') await printHistedit(terminal, log.repo);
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
  if (log.evolution.isObsolete(rev)) terminal.write(' (obsolete)');
  const instabilities = log.evolution.instabilities(rev);
  if (instabilities.length > 0) terminal.write(` (${instabilities.join(', ')})`);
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

async function printRemote({ terminal, context }: Invocation, repo: Repo): Promise<void> {
  const remote = await (await import('@shoal/exchange')).summarizeRemote(repo, context);
  const counts = {
    outgoing: remote.outgoing,
    'incoming bookmarks': remote.incomingBookmarks,
    'outgoing bookmarks': remote.outgoingBookmarks,
  };
  const parts = [
    ...(remote.hasIncoming ? ['1 or more incoming'] : []),
    ...Object.entries(counts).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : [])),
  ];
  if (parts.length > 0) terminal.write(`remote: ${parts.join(', ')}\n`);
  else terminal.status('remote: (synced)');
}

async function printRebase(terminal: Terminal, repo: Repo): Promise<void> {
  const progress = (await import('@shoal/stack')).rebaseProgress(repo);
  if (typeof progress !== 'object')
    return terminal.write('rebase: (use "shoal rebase --abort" to clear broken state)\n');
  const [done, remaining] = [
    terminal.paint(`${progress.done} rebased`, 'rebase.rebased'),
    terminal.paint(`${progress.remaining} remaining`, 'rebase.remaining'),
  ];
  terminal.writePainted(`rebase: ${done}, ${remaining} (rebase --continue)\n`);
}

async function printHistedit(terminal: Terminal, repo: Repo): Promise<void> {
  const { length } = (await import('@shoal/histedit')).remainingSteps(repo);
  const remaining = terminal.paint(`${length} remaining`, 'histedit.remaining');
  if (length > 0) terminal.writePainted(`hist:   ${remaining} (histedit --continue)\n`);
}
