import { useAsHg } from './tools/hg7.ts';
import { provideTools } from './tools/provide.ts';

/** Vitest runs this once, before it starts the workers, which inherit the PATH. */
export function setup(): void {
  provideTools(['hg', 'ssh', 'sshd', 'openssl', 'git', 'script', 'ps', 'nginx', 'redis']);
  if (process.env.SHOAL_TEST_HG) useAsHg(process.env.SHOAL_TEST_HG);
}
