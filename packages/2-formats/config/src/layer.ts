import type { ConfigChange, ConfigItem } from './hgrc/parse.ts';

/** The changes from one place: a file with its includes, the environment, or the command line. */
export interface ConfigLayer {
  readonly changes: readonly ConfigChange[];
  /** The folder that a relative location in `[paths]` starts from. */
  readonly base: string;
  /** The changes that the file would make if its owner were trusted. */
  readonly untrusted?: readonly ConfigChange[];
}

export interface LayeredItem extends ConfigItem {
  readonly base: string;
}

/** Items by section and name. A section keeps its items in the order in which they were last set. */
export type ConfigSections = ReadonlyMap<string, ReadonlyMap<string, LayeredItem>>;

/** Later layers win. */
export function mergeLayers(layers: readonly ConfigLayer[]): ConfigSections {
  const sections = new Map<string, Map<string, LayeredItem>>();
  for (const { changes, base } of layers) {
    for (const change of changes) {
      const { section, name } = change;
      const items = sections.get(section) ?? new Map<string, LayeredItem>();
      sections.set(section, items);
      items.delete(name);
      if (change.kind === 'set') items.set(name, { section, name, value: change.value, source: change.source, base });
    }
  }
  return sections;
}
