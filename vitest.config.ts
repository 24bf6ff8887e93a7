import { availableParallelism } from 'node:os';
import { relative } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const ROOT = import.meta.dirname;
const GET_TOOLS = 'scripts/setup-tests.ts';

/** In the folder of a package, only that package's unit tests run. */
const here = relative(ROOT, process.cwd());
const UNIT = `${/^(packages|api|cli)\b/.test(here) ? here : '{packages,api,cli}'}/**/*.test.ts`;
const END_TO_END = 'test/**/*.test.ts';
const NOT_BY_DEFAULT = ['**/node_modules', 'test/install/**'];
/** These start many processes, or wait for them. With them `npm test` would pass five minutes. */
const SLOW = [
  'test/{faults,daemon,serve,large,narrow,concurrent}-*.test.ts',
  'test/{fuzz,random-workflows,undo-random,failure,signals,lock-wait,limits}.test.ts',
  'test/{command-server,bytecode,hg-flags,repack,team-cache,local-history,library,clone-bundles,share-pool}.test.ts',
  'test/{undo,tracked,lfs,evolution,gc,shared-cache,history-pieces,checkout-cost,early-checkout,reflinks}.test.ts',
  'test/bench/**/*.test.ts',
];

/** Vitest starts with the longest files. These are short and slow, and would otherwise run last, with the other cores idle. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isSlow = ({ moduleId }: TestSpecification) => Number(/(faults-\w+|soak)\.test\.ts$/.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  root: ROOT,
  // Node 20 cannot parse `using`, so it must be compiled away.
  oxc: { target: 'node20' },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // A worker keeps its modules, its hg fork server and its command server from one file to the next.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    // Many tests wait for a daemon or a timeout.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: SlowFirst },
    projects: [
      { extends: true, test: { name: 'unit', include: [UNIT] } },
      { extends: true, test: { name: 'e2e', include: [END_TO_END], exclude: NOT_BY_DEFAULT, globalSetup: GET_TOOLS } },
      {
        extends: true,
        test: { name: 'all', include: [UNIT, END_TO_END], exclude: NOT_BY_DEFAULT, globalSetup: GET_TOOLS },
      },
      {
        extends: true,
        test: {
          name: 'quick',
          include: [UNIT, END_TO_END],
          exclude: [...NOT_BY_DEFAULT, ...SLOW],
          globalSetup: GET_TOOLS,
        },
      },
      { extends: true, test: { name: 'slow', include: SLOW, globalSetup: GET_TOOLS } },
      {
        // The end-to-end tests again, with no daemon, `shoal serve` as the server, and a process for every command.
        extends: true,
        test: {
          name: 'no-daemon',
          include: ['test/*.test.ts'],
          exclude: ['test/daemon-*.test.ts', 'test/serve-*.test.ts', 'test/faults-*.test.ts', 'test/fuzz.test.ts'],
          env: { SHOAL_TEST_DAEMON: 'off', SHOAL_TEST_SERVER: 'shoal', SHOAL_TEST_COMMANDS: 'spawned' },
          globalSetup: GET_TOOLS,
        },
      },
      {
        // These need the npm registry.
        extends: true,
        test: {
          name: 'install',
          include: ['test/install/*.test.ts'],
          testTimeout: 600_000,
          hookTimeout: 600_000,
          globalSetup: GET_TOOLS,
        },
      },
    ],
  },
});
