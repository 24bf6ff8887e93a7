const { readdirSync } = require('node:fs');

/** Bottom first. The groups under `packages/` are numbered in this order. */
const layers = [
  ...readdirSync(`${__dirname}/packages`)
    .sort()
    .map((group) => `packages/${group}`),
  '(api|cli)',
  'test',
];

const PACKAGE = '(packages/[^/]+/[^/]+|api|cli)';

module.exports = {
  forbidden: [
    ...layers.slice(0, -1).map((layer, height) => ({
      name: 'down-only',
      severity: 'error',
      from: { path: `^${layer}/` },
      to: { path: `^(${layers.slice(height + 1).join('|')})/` },
    })),
    { name: 'resolvable', severity: 'error', from: {}, to: { couldNotResolve: true } },
    {
      name: 'through-index',
      severity: 'error',
      from: { path: `^${PACKAGE}/` },
      to: { path: '^packages/', pathNot: ['^$1/', '/src/index\\.ts$', '/daemon/src/main\\.ts$'] },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '\\.test\\.ts$|^packages/[^/]+/[^/]+/test/' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
