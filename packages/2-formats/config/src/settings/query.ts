import { list, string } from './types.ts';

export const QUERY_SETTINGS = {
  'command-templates.graphnode': string(undefined, 'The template for the mark of a changeset in a graph.'),
  'command-templates.log': string(undefined, 'The template for changesets where -T names none.'),
  'experimental.exportableenviron': list([], 'The variables that {envvars} shows. * shows all.'),
  'ui.graphnodetemplate': string(undefined, 'The older name of command-templates.graphnode.'),
  'ui.logtemplate': string(undefined, 'The older name of command-templates.log.'),
};
