export { describeAlias, isShellAlias, readAlias } from './alias.ts';
export { type Alias, CommandNames, type CommandTarget } from './command-names.ts';
export { Fallback } from './fallback.ts';
export { handOver, installedHg, isAskedForHg } from './hand-over.ts';
export { isHgTopic } from './hg-commands.ts';
export { HG_ONLY_FLAGS, hgOnlyFlags } from './hg-flags.ts';
export { inferClone } from './infer-clone.ts';
export { type Route, route } from './route.ts';
