import { string } from '../values.ts';

export const QUERY_SETTINGS = {
  'command-templates.graphnode': string(undefined, 'The template for the mark of a changeset in a graph.'),
  'command-templates.log': string(undefined, 'The template for changesets where -T names none.'),
  'ui.graphnodetemplate': string(undefined, 'The older name of command-templates.graphnode.'),
  'ui.logtemplate': string(undefined, 'The older name of command-templates.log.'),
};
