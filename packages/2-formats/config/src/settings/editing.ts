import { bool, int, string } from './types.ts';

export const EDITING_SETTINGS = {
  'experimental.histedit.autoverb': bool(false, "In histedit's plan, a summary such as 'fold! TEXT' chooses its step."),
  'histedit.defaultrev': string(undefined, 'A revset, whose oldest changeset starts a histedit that names none.'),
  'histedit.dropmissing': bool(false, 'Drop a changeset whose line is deleted from the plan.'),
  'histedit.linelen': int(80, 'The longest line in a plan.'),
  'histedit.summary-template': string('{rev} {desc|firstline}', 'The template for what follows each node in a plan.'),
  'ui.rollback': bool(true, 'Allow the rollback command.'),
};
