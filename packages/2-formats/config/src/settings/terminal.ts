import { bool, boolOr, list, string } from './types.ts';

export const TERMINAL_SETTINGS = {
  'pager.ignore': list([], 'Commands that never use the pager.'),

  'shoal.fallback': bool(true, 'Hand a command that shoal lacks to an installed hg.'),

  'ui.color': string('auto', 'When to colour the output: auto, always, never, or debug to show the labels.'),
  'ui.formatted': boolOr('auto', 'Whether to colour and page as on a terminal. auto: if the output goes to one.'),
  'ui.interactive': boolOr('auto', 'Whether to ask questions. auto: if input and output are a terminal.'),
  'ui.paginate': bool(true, 'Show long output in the pager.'),
  'ui.promptecho': bool(false, 'Print the answer to each question after reading it.'),
  'ui.strict': bool(false, "Require a command's whole name, not just a prefix."),
  'ui.tweakdefaults': bool(false, "Take hg's recommended defaults, such as diff.git and update.check=noconflict."),
};
