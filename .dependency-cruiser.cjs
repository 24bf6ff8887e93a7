// Top to bottom. A folder may import from lower layers only.
const layers = [
  ['api', 'cli'],
  ['daemon'],
  ['packages/server'],
  ['packages/repo'],
  ['packages/query', 'packages/lfs'],
  ['packages/cache', 'packages/wire', 'packages/worktree'],
  ['packages/revlog', 'packages/pack', 'packages/match', 'packages/config'],
  ['packages/delta'],
  ['packages/core'],
];

const downOnly = layers.flatMap((layer, depth) =>
  layer.map((folder) => ({
    name: `layer-of-${folder.replace('packages/', '')}`,
    severity: 'error',
    from: { path: `^${folder}/` },
    to: { path: `^(${['test', ...layers.slice(0, depth + 1).flat()].join('|')})/`, pathNot: `^${folder}/` },
  })),
);

module.exports = {
  forbidden: [
    ...downOnly,
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
    { name: 'resolvable', severity: 'error', from: {}, to: { couldNotResolve: true } },
    {
      name: 'through-index',
      severity: 'error',
      from: { path: '^(packages/[^/]+|api|cli|daemon)/' },
      to: {
        path: '^(packages|daemon)/',
        pathNot: ['^$1/', '^(packages/[^/]+|daemon)/src/index\\.ts$', '^daemon/src/main\\.ts$'],
      },
    },
    {
      name: 'has-a-layer',
      severity: 'error',
      from: { path: '^packages/', pathNot: `^(${layers.flat().join('|')})/` },
      to: {},
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '\\.test\\.ts$|^packages/[^/]+/test/' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
