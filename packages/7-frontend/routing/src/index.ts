export { isShellAlias, readAlias } from './alias.ts';
export { CommandNames, type CommandTarget } from './command-names.ts';
export { handOver } from './hand-over.ts';
export { isHgTopic } from './hg-commands.ts';
export { type Route, route } from './route.ts';
