import fs from 'node:fs';
import { join } from 'node:path';
import { COMMIT_FLAGS, LOGFILE_FLAG, PATTERN_FLAGS, SUBREPOS_FLAG, secondary } from '@shoal/arguments';
import { isExtensionEnabled } from '@shoal/config';
import { onlyInHg } from '@shoal/core';
import { STATUS_LETTERS } from '@shoal/format';
import {
  defineCommand,
  hasPatterns,
  type Invocation,
  messageOf,
  openRepo,
  pathPrinter,
  patternsOf,
} from '@shoal/invocation';
import type { Repo } from '@shoal/repo';
import { commit } from '@shoal/rewrite';
import { workingStatus } from '@shoal/status';

const LARGEFILES_FOLDER = '.hglf';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Records the changes to the given files, or all changes, as a new changeset. Without a message it opens the editor. ' +
    'The message is kept in .hg/last-message.txt in case the commit fails. Exits with 1 if nothing has changed.',
  example: "shoal commit -m 'Fix the retry loop' net/retry.c",
  flags: {
    addremove: { short: 'A', help: 'add new files and remove missing ones first' },
    amend: { help: "replace the working copy's parent, and keep it in .hg/strip-backup" },
    'close-branch': { help: 'mark this head of the branch as closed' },
    'force-close-branch': { help: 'close the branch even from a changeset that is no head' },
    interactive: { short: 'i', help: 'choose the hunks to commit' },
    secret: { short: 's', help: 'make the changeset secret, so that it is not pushed' },
    ...COMMIT_FLAGS,
    ...LOGFILE_FLAG,
    ...PATTERN_FLAGS,
    ...secondary({ draft: { help: 'make the changeset a draft, whatever phases.new-commit says' } }),
    ...SUBREPOS_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    args.refuseTogether('secret', 'draft');
    const repo = openRepo(invocation);
    // hg marks a repository as one of largefiles only when it first commits such a file.
    if (isExtensionEnabled(repo.config, 'largefiles') && fs.existsSync(join(repo.root, LARGEFILES_FOLDER)))
      throw onlyInHg('largefiles');
    const options = {
      patterns: patternsOf(args),
      addRemove: args.has('addremove') ? pathPrinter(invocation, repo, hasPatterns(args) ? 'cwd' : 'root') : undefined,
      message: messageOf(invocation, args),
      edit: args.switches.get('edit'),
      user: args.value('user'),
      date: args.value('date'),
      amend: args.has('amend'),
      interactive: args.has('interactive'),
      secret: args.has('secret'),
      draft: args.has('draft'),
      closeBranch: args.has('force-close-branch') ? ('force' as const) : args.has('close-branch'),
    };
    if (!(await commit(repo, options, invocation.context))) return 1;
    if (repo.config.get('commands.commit.post-status')) await printLeftChanges(invocation, repo);
    return 0;
  },
});

async function printLeftChanges(invocation: Invocation, repo: Repo): Promise<void> {
  const status = await workingStatus(repo, { unknown: true }, invocation.context);
  const show = pathPrinter(invocation, repo, 'root');
  for (const kind of ['modified', 'added', 'removed', 'deleted', 'unknown'] as const)
    for (const path of status[kind])
      invocation.terminal.write(`${STATUS_LETTERS[kind]} ${show(path)}\n`, `status.${kind}`);
}
