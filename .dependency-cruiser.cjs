/** Top to bottom, as in the map in docs/architecture.md. A package may import only those after it. */
const GROUPS = {
  '7-frontend':
    'commands undo-commands service-commands changeset-commands stack-commands doctor format routing invocation arguments session picker terminal bytecode',
  '6-services': 'daemon server',
  '5-operations':
    'clone maintenance narrow prefetch undo bisect graft histedit patches stack rewrite oplog exchange checkout filemerge hunks inspect',
  '4-repository': 'select status history files repo',
  '3-components': 'query lfs cache wire worktree',
  '2-formats': 'revlog pack match config',
  '1-base': 'delta core',
};

const packages = [
  'cli',
  'api',
  ...Object.entries(GROUPS).flatMap(([group, names]) => names.split(' ').map((name) => `packages/${group}/${name}`)),
];
const anyOf = (folders) => `^(${folders.join('|')})/`;

module.exports = {
  forbidden: [
    ...packages.map((folder, depth) => ({
      name: 'down-only',
      severity: 'error',
      from: { path: `^${folder}/` },
      to: { path: anyOf(['test', ...packages.slice(0, depth)]) },
    })),
    { name: 'has-a-layer', severity: 'error', from: { path: '^packages/', pathNot: anyOf(packages) }, to: {} },
    { name: 'resolvable', severity: 'error', from: {}, to: { couldNotResolve: true } },
    {
      name: 'through-index',
      severity: 'error',
      from: { path: '^(packages/[^/]+/[^/]+|api|cli)/' },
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
