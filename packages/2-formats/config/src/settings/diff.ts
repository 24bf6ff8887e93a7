import { bool, choice, int } from './types.ts';

export const DIFF_SETTINGS = {
  'annotate.ignoreblanklines': bool(false, 'Annotate as with --ignore-blank-lines.'),
  'annotate.ignorews': bool(false, 'Annotate as with --ignore-all-space.'),
  'annotate.ignorewsamount': bool(false, 'Annotate as with --ignore-space-change.'),
  'annotate.ignorewseol': bool(false, 'Annotate as with --ignore-space-at-eol.'),

  'commands.commit.interactive.ignoreblanklines': bool(
    false,
    'commit -i does not offer changes whose lines are all blank.',
  ),
  'commands.commit.interactive.ignorews': bool(false, 'commit -i does not offer changes in white space.'),
  'commands.commit.interactive.ignorewsamount': bool(
    false,
    'commit -i does not offer changes in the amount of white space.',
  ),
  'commands.commit.interactive.ignorewseol': bool(
    false,
    'commit -i does not offer changes in white space at the end of a line.',
  ),
  'commands.commit.interactive.unified': int(3, 'Unchanged lines around each hunk that commit -i offers.', { min: 0 }),
  'commands.revert.interactive.ignoreblanklines': bool(
    false,
    'revert -i does not offer changes whose lines are all blank.',
  ),
  'commands.revert.interactive.ignorews': bool(false, 'revert -i does not offer changes in white space.'),
  'commands.revert.interactive.ignorewsamount': bool(
    false,
    'revert -i does not offer changes in the amount of white space.',
  ),
  'commands.revert.interactive.ignorewseol': bool(
    false,
    'revert -i does not offer changes in white space at the end of a line.',
  ),
  'commands.revert.interactive.showfunc': bool(false, 'revert -i names the function that each hunk is in.'),
  'commands.revert.interactive.unified': int(3, 'Unchanged lines around each hunk that revert -i offers.', { min: 0 }),

  'diff.git': bool(false, "Use git's format, which also records copies, modes and binary files."),
  'diff.ignoreblanklines': bool(false, 'Ignore changes whose lines are all blank.'),
  'diff.ignorews': bool(false, 'Ignore all white space.'),
  'diff.ignorewsamount': bool(false, 'Ignore changes in the amount of white space.'),
  'diff.ignorewseol': bool(false, 'Ignore white space at the end of a line.'),
  'diff.nobinary': bool(false, "Leave binary files out of git's format."),
  'diff.nodates': bool(false, 'Leave the dates out of the headers.'),
  'diff.noprefix': bool(false, 'Leave a/ and b/ out of the names.'),
  'diff.showfunc': bool(false, 'Name the function that each hunk is in.'),
  'diff.unified': int(3, 'Unchanged lines around each change.', { min: 0 }),
  'diff.word-diff': bool(false, 'Highlight the words that changed within a line.'),

  'experimental.revert.interactive.select-to-keep': bool(false, 'revert -i asks what to keep, not what to discard.'),

  'patch.eol': choice(['strict', 'lf', 'crlf', 'auto'], 'strict', 'The line ends that import gives to a patched file.'),
  'patch.fuzz': int(2, 'Lines of context that import may ignore at each end of a hunk.', { min: 0 }),

  'ui.archivemeta': bool(true, 'Add .hg_archival.txt to archives.'),
};
