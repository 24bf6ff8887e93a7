import { COMMIT_FLAGS, PATTERN_FLAGS, TOOL_FLAG } from '@shoal/arguments';
import { defineCommand, hasPatterns, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
import { amendStack } from '@shoal/stack';
import { conflictCode } from '@shoal/terminal';
import { FIELD_FLAGS, fieldOptionsOf } from './flags/fields.ts';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    "Adds the changes to the given files, or all changes, to the working copy's parent, and keeps its message unless you give another. " +
    'The changesets above it are rebased in memory. If one would conflict, nothing changes. Exits with 1 if nothing has changed.',
  example: 'shoal amend net/retry.c',
  flags: {
    addremove: { short: 'A', help: 'add new files and remove missing ones first' },
    edit: COMMIT_FLAGS.edit,
    interactive: { short: 'i', help: 'choose the hunks to add' },
    'close-branch': { help: 'mark this head of the branch as closed' },
    secret: { short: 's', help: 'make the changeset secret, so that it is not pushed' },
    draft: { help: 'make the changeset a draft' },
    ...FIELD_FLAGS,
    ...PATTERN_FLAGS,
    merge: { help: 'go on into a conflict, as rebase does' },
    ...TOOL_FLAG,
    rebase: { help: 'the default; with markers, --no-rebase leaves the changesets above as orphans' },
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    args.refuseTogether('secret', 'draft');
    const repo = openRepo(invocation);
    const merges = args.has('merge') || args.value('tool') !== undefined;
    const options = {
      ...fieldOptionsOf(invocation, repo, args),
      patterns: patternsOf(args),
      addRemove: args.has('addremove') ? pathPrinter(invocation, repo, hasPatterns(args) ? 'cwd' : 'root') : undefined,
      edit: args.has('edit'),
      interactive: args.has('interactive'),
      secret: args.has('secret'),
      draft: args.has('draft'),
      closeBranch: args.has('close-branch'),
      above: args.switches.get('rebase') === false ? 'leave' : merges ? 'merge' : 'rebase',
      tool: args.value('tool'),
    } as const;
    const outcome = await amendStack(repo, options, invocation.context);
    return outcome === 'done' ? 0 : outcome === 'conflicts' ? conflictCode(repo.config) : 1;
  },
});
