export { SMARTLOG_COMMAND, UNDO_COMMANDS } from './table/undo.ts';
