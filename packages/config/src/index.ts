export { type Config, type ConfigOptions, loadConfig } from './config.ts';
export { type Environment, expandPath, type Surroundings } from './environment/variables.ts';
export { formatHgrc, type HgrcSections, type HgrcValue } from './hgrc/format.ts';
export { formatList, parseList } from './hgrc/list.ts';
export { type ConfigItem, parseHgrc } from './hgrc/parse.ts';
export type { NamedPath } from './paths.ts';
export { findRoot, isRoot } from './root.ts';
export { OLDER_NAMES, SETTINGS, type SettingName, type SettingValues } from './settings/index.ts';
export { parseBool } from './settings/types.ts';
