import { REMOTE_FLAGS, secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { type NarrowSpec, narrowSpecOf, normalizeNarrowPattern } from '@shoal/match';
import { changeNarrowSpec, requireNarrow, updateWorkingCopy } from '@shoal/narrow';
import type { Terminal } from '@shoal/terminal';
import { readNarrowSpecFile } from './narrow-flags.ts';

export const command = defineCommand({
  usage: '[FLAG]... [REMOTE]',
  description:
    'Lists what a narrow clone includes (I) and excludes (X), or changes that. A pattern is a path from the root, or ' +
    'rootfilesin:FOLDER. Widening gets the added history from REMOTE (by default "default"). Narrowing refuses to drop work that REMOTE lacks.',
  example: 'shoal tracked --addinclude services/search',
  flags: {
    addinclude: { value: 'PATTERN', repeats: true, help: 'include these files' },
    removeinclude: { value: 'PATTERN', repeats: true, help: 'take this include out' },
    addexclude: { value: 'PATTERN', repeats: true, help: 'exclude these files, whatever includes them' },
    removeexclude: { value: 'PATTERN', repeats: true, help: 'take this exclude out' },
    'import-rules': { value: 'FILE', help: 'add the patterns of this narrowspec' },
    'auto-remove-includes': { help: 'offer to take out the includes that no local changeset needs' },
    'force-delete-local-changes': { help: 'narrow even if that deletes changesets or edits' },
    backup: { help: 'the default; --no-backup saves nothing of what is deleted' },
    'update-working-copy': { help: 'follow a change that was made in another working copy of the store' },
    ...REMOTE_FLAGS,
    ...secondary({ clear: { help: 'refused, as it is by hg' } }),
  },
  operands: [0, 1],
  async run(invocation, args) {
    const { context, cwd, terminal } = invocation;
    const repo = openRepo(invocation);
    const { spec } = requireNarrow(repo);
    if (args.has('clear')) throw new ShoalError('input', 'the --clear option is not yet supported');
    const rulesFile = args.value('import-rules');
    const imported = rulesFile ? readNarrowSpecFile(cwd, rulesFile) : narrowSpecOf([]);
    const typed = (flag: `${'add' | 'remove'}${'include' | 'exclude'}`) =>
      args.values(flag).map(normalizeNarrowPattern);
    const add = narrowSpecOf(
      [...typed('addinclude'), ...imported.include],
      [...typed('addexclude'), ...imported.exclude],
    );
    const remove = narrowSpecOf(typed('removeinclude'), typed('removeexclude'));
    const removesUnused = args.has('auto-remove-includes');
    const edits =
      [add, remove].some(({ include, exclude }) => include.length + exclude.length > 0) || !!rulesFile || removesUnused;

    if (args.has('update-working-copy')) await updateWorkingCopy(repo, context);
    else if (!edits) list(terminal, spec);
    if (!edits) return 0;
    const force = args.has('force-delete-local-changes');
    const backup = args.switches.get('backup') ?? true;
    await changeNarrowSpec(repo, { add, remove, removesUnused, force, backup, source: args.operands[0] }, context);
    return 0;
  },
});

function list(terminal: Terminal, { include, exclude }: NarrowSpec): void {
  terminal.page('tracked');
  const print = (letter: string, pattern: string, label: string) => {
    terminal.write(`${letter} `, label);
    terminal.write(pattern, label);
    terminal.write('\n');
  };
  for (const pattern of include) print('I', pattern, 'narrow.included');
  for (const pattern of exclude) print('X', pattern, 'narrow.excluded');
}
