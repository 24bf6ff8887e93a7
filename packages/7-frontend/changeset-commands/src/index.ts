export { CHANGESET_COMMANDS } from './table/changesets.ts';
