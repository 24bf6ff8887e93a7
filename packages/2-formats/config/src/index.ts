export { Config, loadConfig } from './config.ts';
export { type Environment, expandPath, type ProcessEnvironment } from './environment/variables.ts';
export { findRoot, isRoot } from './find-root.ts';
export { formatHgrc } from './hgrc/format.ts';
export { formatList, parseList } from './hgrc/list.ts';
export { parseHgrc } from './hgrc/parse.ts';
export type { NamedPath } from './paths.ts';
export { OLDER_NAMES, SETTINGS, type SettingName } from './settings/index.ts';
export { parseBool } from './settings/types.ts';
