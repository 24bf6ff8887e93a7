import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Node 20 cannot parse `using`, so it must be compiled away.
  oxc: { target: 'node20' },
  test: {
    globalSetup: 'scripts/setup-tests.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Many tests wait for a timer or a server.
    maxWorkers: '150%',
    projects: [
      { extends: true, test: { name: 'all', include: ['{packages,cli,daemon,test}/**/*.test.ts'] } },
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
