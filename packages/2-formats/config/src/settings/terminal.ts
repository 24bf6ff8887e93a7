import { bool, boolOr, int, list, seconds, string } from './types.ts';

export const TERMINAL_SETTINGS = {
  'pager.ignore': list([], 'Commands that never use the pager.'),
  'progress.assume-tty': bool(false, 'Show the progress bar even where the standard error is not a terminal.'),
  'progress.clear-complete': bool(true, 'Wipe the progress bar when its work is done.'),
  'progress.format': list(['topic', 'bar', 'number', 'unit', 'speed', 'estimate'], 'The parts of the progress bar.'),
  'progress.refresh': seconds(0.1, 'Seconds between two drawings of the progress bar.'),
  'progress.width': int(undefined, 'The most columns that the progress bar takes.', { min: 1 }),

  'shoal.fallback': bool(true, 'Hand a command that needs what shoal lacks to an installed hg.'),
  'shoal.ignoredsettings': list([], "Settings of hg's that shoal may ignore, with no warning and no handing over."),
  'ui.detailed-exit-code': bool(false, 'Exit with a code that tells the kind of failure, in place of 255.'),
  'ui.message-output': string('stdio', 'With stderr, messages go there, and only results to the standard output.'),
  'ui.nontty': bool(false, 'Act as if no stream were a terminal.'),
  'ui.quietbookmarkmove': bool(false, 'Say nothing of the bookmarks that a pull moves.'),
  'ui.timeout.warn': int(0, 'How many seconds to wait for a lock before saying so.'),
  'ui.traceback': bool(false, 'Print the stack trace of an error.'),

  'ui.color': string('auto', 'When to colour the output: auto, always, never, or debug to show the labels.'),
  'ui.formatted': boolOr('auto', 'Whether to colour and page as on a terminal. auto: if the output goes to one.'),
  'ui.interactive': boolOr('auto', 'Whether to ask questions. auto: if input and output are a terminal.'),
  'ui.interface': string(undefined, 'How to choose hunks: text asks questions, and curses uses the full screen.'),
  'ui.interface.chunkselector': string(undefined, 'The same, and it overrules ui.interface.'),
  'ui.paginate': bool(true, 'Show long output in the pager.'),
  'ui.promptecho': bool(false, 'Print the answer to each question after reading it.'),
  'ui.strict': bool(false, "Require a command's whole name, not just a prefix."),
  'ui.tweakdefaults': bool(false, "Take hg's recommended defaults, such as diff.git and update.check=noconflict."),
};
