import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Vitest starts with the longest files. These are short and slow, and would otherwise run last, with the other cores idle. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isSlow = ({ moduleId }: TestSpecification) => Number(/(faults-\w+|soak)\.test\.ts$/.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  // Node 20 cannot parse `using`, so it must be compiled away.
  oxc: { target: 'node20' },
  test: {
    globalSetup: 'scripts/setup-tests.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Many tests wait for a daemon or a timeout.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: SlowFirst },
    projects: [
      {
        extends: true,
        test: {
          name: 'all',
          include: ['{packages,api,cli,test}/**/*.test.ts'],
          exclude: ['**/node_modules', 'test/install/**'],
        },
      },
      // These need the npm registry.
      {
        extends: true,
        test: { name: 'install', include: ['test/install/*.test.ts'], testTimeout: 600_000, hookTimeout: 600_000 },
      },
      {
        // The end-to-end tests again, with the daemon on and `shoal serve` as the server of both clients.
        extends: true,
        test: {
          name: 'with-daemon',
          include: ['test/*.test.ts'],
          exclude: ['test/daemon-*.test.ts', 'test/serve-*.test.ts', 'test/faults-*.test.ts', 'test/fuzz.test.ts'],
          env: { SHOAL_TEST_DAEMON: 'on', SHOAL_TEST_SERVER: 'shoal' },
        },
      },
    ],
  },
});
