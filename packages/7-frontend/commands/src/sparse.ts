import { resolve } from 'node:path';
import { type Args, secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { editSparse, type SparseEdit } from '@shoal/checkout';
import { expandPath } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import {
  countOf,
  formatSummary,
  printSparseCounts,
  printSparseProfiles,
  printSparseReasons,
  printSparseRules,
} from '@shoal/format';
import { defineCommand, type Invocation, openRepo } from '@shoal/invocation';
import { patternFromRoot } from '@shoal/match';
import type { Repo } from '@shoal/repo';

const EDITS = ['include', 'exclude', 'delete', 'enable-profile', 'disable-profile', 'reset'] as const;
const SOLE_FLAGS = ['import-rules', 'clear-rules', 'refresh', 'list-profiles', 'why'] as const;

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    'Changes which files are checked out, or with no flag prints the rules. A file is checked out if an include rule ' +
    'matches it, or there is none, and no exclude rule does. A profile is a tracked file of rules.\n\n' +
    'A change is all or nothing: if it would drop a modified file, or its fetch fails, the rules and the files stay.',
  example: 'shoal sparse --include drivers/net --exclude drivers/net/wireless',
  flags: {
    include: { short: 'I', value: 'PATTERN', repeats: true, help: 'add an include rule' },
    exclude: { short: 'X', value: 'PATTERN', repeats: true, help: 'add an exclude rule' },
    delete: { short: 'd', value: 'PATTERN', repeats: true, help: 'drop an include or exclude rule' },
    'enable-profile': { value: 'FILE', repeats: true, help: 'follow the rules of this tracked file' },
    'disable-profile': { value: 'FILE', repeats: true, help: 'stop following a profile' },
    'import-rules': { value: 'FILE', repeats: true, help: 'add the rules in this file' },
    'clear-rules': { help: 'drop the include and exclude rules, and keep the profiles' },
    refresh: { help: 'make the files follow .hg/sparse after you edited it' },
    reset: { help: 'drop all rules and profiles, and check out every file' },
    force: { short: 'f', help: 'go ahead despite uncommitted changes, which stay on the disk' },
    'dry-run': { short: 'n', help: 'print how many files would be added and removed, and change nothing' },
    'list-profiles': { help: 'list the profiles, and mark those in use' },
    why: { value: 'PATH', repeats: true, help: 'name the rule that decides a path' },
    ...TEMPLATE_FLAG,
    ...secondary({ style: { value: 'STYLE', help: 'has no effect, as in hg; use --template' } }),
  },
  operands: [0, 0],
  async run(invocation, args) {
    const given = (name: (typeof EDITS | typeof SOLE_FLAGS)[number]) => args.has(name) || args.values(name).length > 0;
    args.refuseTogether(...SOLE_FLAGS);
    const [edits, alone] = [EDITS.some(given), SOLE_FLAGS.find(given)];
    if (edits && alone) throw new ShoalError('input', 'too many flags specified', { hint: `--${alone} goes alone` });
    const repo = openRepo(invocation);
    const template = args.value('template');
    if (alone === 'list-profiles') await printSparseProfiles(invocation, repo, template);
    else if (alone === 'why') await printSparseReasons(invocation, repo, args.values('why'), template);
    else if (!edits && !alone) await printSparseRules(invocation, repo, template);
    else {
      const options = { force: args.has('force'), dryRun: args.has('dry-run') };
      const edit = alone === 'refresh' ? undefined : editOf(invocation, repo, args);
      const { terminal, context } = invocation;
      const summarizes = terminal.showsSummaries && !options.dryRun && template === undefined;
      const [bytesBefore, started] = [summarizes ? checkedOutBytes(repo) : undefined, performance.now()];
      const counts = await editSparse(repo, edit, options, context);
      const seconds = (performance.now() - started) / 1000;
      await printSparseCounts(invocation, repo, counts, options.dryRun, template);
      if (bytesBefore !== undefined) {
        const done = `added ${countOf(counts.added + counts.conflicting, 'file')} and removed ${counts.dropped}`;
        const bytesAfter = checkedOutBytes(repo);
        terminal.status(formatSummary({ done, seconds, subject: 'the working copy', bytesBefore, bytesAfter }));
      }
    }
    return 0;
  },
});

/** The size of the tracked files, as the dirstate last saw them. */
function checkedOutBytes(repo: Repo): number {
  const files = repo.workingCopy.view();
  let bytes = 0;
  for (const [path, { tracked, size }] of repo.dirstate.read().entries)
    if (tracked) bytes += size >= 0 ? size : (files.lstat(path)?.size ?? 0);
  return bytes;
}

function editOf({ cwd }: Invocation, { root, config }: Repo, args: Args): SparseEdit {
  const patterns = (name: string) => args.values(name).map((typed) => patternFromRoot(typed, { root, cwd }));
  return {
    clear: args.has('reset') ? 'everything' : args.has('clear-rules') ? 'patterns' : undefined,
    include: patterns('include'),
    exclude: patterns('exclude'),
    delete: patterns('delete'),
    enableProfiles: patterns('enable-profile'),
    disableProfiles: patterns('disable-profile'),
    imports: args.values('import-rules').map((file) => resolve(cwd, expandPath(file, config.env))),
  };
}
