import { bool, choice, list, string } from './types.ts';

export const MERGE_SETTINGS = {
  'command-templates.mergemarker': string(undefined, 'The template for the changeset in a detailed conflict marker.'),
  'commands.merge.require-rev': bool(false, 'Refuse a merge that names no revision.'),
  'commands.rebase.requiredest': bool(false, 'Refuse a rebase that names no destination.'),
  'commands.resolve.confirm': bool(false, 'Ask before resolve acts on every file.'),
  'commands.resolve.explicit-re-merge': bool(false, 'Make resolve merge again only with --re-merge.'),
  'commands.resolve.mark-check': choice(
    ['none', 'warn', 'abort'],
    'none',
    'What resolve --mark does about conflict markers.',
  ),

  'merge.checkignored': choice(['abort', 'warn', 'ignore'], 'abort', 'Like merge.checkunknown, for an ignored file.'),
  'merge.checkunknown': choice(
    ['abort', 'warn', 'ignore'],
    'abort',
    'What to do when an untracked file is in the way and differs.',
  ),
  'merge.disable-partial-tools': bool(false, 'Run none of [partial-merge-tools].'),
  'merge.followcopies': bool(true, 'Carry changes across renames and copies.'),
  'merge.on-failure': choice(
    ['continue', 'halt', 'prompt'],
    'continue',
    'Whether to merge more files after one fails.',
  ),
  'merge.preferancestor': list(['*'], 'Which of several common ancestors to use. *: all of them.'),
  'merge.strict-capability-check': bool(
    false,
    'Judge built-in merge tools by whether they take links and binary files.',
  ),

  'ui.merge': string(undefined, 'The merge tool, unless --tool, HGMERGE or [merge-patterns] names another.'),
  'ui.mergemarkers': choice(['basic', 'detailed'], 'basic', 'Whether conflict markers name the changesets too.'),
  'ui.mergemarkertemplate': string(undefined, 'The older name of command-templates.mergemarker.'),
};
