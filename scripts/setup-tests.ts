import { provideTools } from './tools/provide.ts';

/**
 * Vitest runs this once before the end-to-end tests, whose workers inherit the PATH. The test support would get each tool
 * when it is first used, but a download there would count against that test's time.
 */
export function setup(): void {
  provideTools([
    'hg',
    'evolve',
    'hglib',
    'setuptools-scm',
    'hg-completion',
    'ssh',
    'sshd',
    'openssl',
    'git',
    'script',
    'ps',
    'nginx',
    'redis',
  ]);
}
