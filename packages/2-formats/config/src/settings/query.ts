import { bool, list, string } from './types.ts';

export const QUERY_SETTINGS = {
  'command-templates.graphnode': string(undefined, 'The template for the mark of a changeset in a graph.'),
  'command-templates.log': string(undefined, 'The template for changesets where -T names none.'),
  'command-templates.oneline-summary': string(undefined, 'The template for {onelinesummary}.'),
  'experimental.exportableenviron': list([], 'The variables that {envvars} shows. * shows all.'),
  'experimental.revisions.disambiguatewithin': string(
    undefined,
    'A revset whose members win when a short hash is ambiguous.',
  ),
  'experimental.revisions.prefixhexnode': bool(
    false,
    'Let shortest() put an x before a hash that looks like a number.',
  ),
  'ui.graphnodetemplate': string(undefined, 'The older name of command-templates.graphnode.'),
  'ui.style': string(undefined, 'The style of changesets where neither -T nor command-templates.log gives one.'),
  'ui.logtemplate': string(undefined, 'The older name of command-templates.log.'),
};
