import type { ConfigLayer } from './layer.ts';

const TWEAKED = {
  commands: { 'resolve.explicit-re-merge': 'True', 'status.verbose': 'True', 'update.check': 'noconflict' },
  diff: { git: '1', showfunc: '1', 'word-diff': '1' },
  ui: { interface: 'curses', 'relative-paths': 'yes', rollback: 'False', statuscopies: 'yes' },
};

/** What `ui.tweakdefaults` sets, below every file. */
export const TWEAKDEFAULTS_LAYER: ConfigLayer = {
  base: '/',
  changes: Object.entries(TWEAKED).flatMap(([section, items]) =>
    Object.entries(items).map(([name, value]) => ({ kind: 'set', section, name, value, source: '<tweakdefaults>' })),
  ),
};
