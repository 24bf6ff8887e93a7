import { provideTools } from './tools/provide.ts';
import { keepHgWarm } from './tools/warm-hg.ts';

/** Vitest runs this before it starts the workers, which inherit the PATH, and its result when they have ended. */
export function setup(): () => void {
  provideTools(['hg', 'ssh', 'sshd', 'openssl', 'git', 'script', 'ps']);
  return keepHgWarm();
}
