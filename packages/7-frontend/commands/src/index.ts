export { COMMANDS, HELP_COMMAND, OVERVIEW_COMMAND } from './table/index.ts';
export { VERSION_COMMAND } from './table/program.ts';
