/** `npm run test:hg7 [-- VITEST ARGUMENTS]`: the tests, with Mercurial 7 as their `hg`. */
import { spawnSync } from 'node:child_process';
import { runScript } from './run.ts';
import { provideHg7 } from './tools/hg7.ts';

await runScript(() => {
  const env = { ...process.env, SHOAL_TEST_HG: provideHg7() };
  console.error(`testing against ${env.SHOAL_TEST_HG}`);
  const args = ['run', '--project', 'all', ...process.argv.slice(2)];
  const { error, status } = spawnSync('vitest', args, { env, stdio: 'inherit' });
  if (error) throw error;
  process.exitCode = status ?? 1;
});
