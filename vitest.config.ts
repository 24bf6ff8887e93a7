import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Node 20 cannot parse `using`, so it must be compiled away.
  oxc: { target: 'node20' },
  test: {
    include: ['{packages,cli,daemon,test}/**/*.test.ts'],
    globalSetup: 'scripts/setup-tests.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
  },
});
