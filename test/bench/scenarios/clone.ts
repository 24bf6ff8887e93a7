import { join } from 'node:path';
import { SHOAL } from '../../support/sandbox.ts';
import type { Scenario } from '../scenario.ts';

/** By default hg writes 10,000 requests before it reads a reply, and hangs once the pipes are full. */
const HG_TUNING = ['--stream', '--config', 'remotefilelog.getfilestype=threaded'];
/** Zero means a worker for each core. */
const GIT_TUNING = ['--config', 'checkout.workers=0'];

/** A first clone with its checkout, from an empty cache. */
export const clone: Scenario = {
  shoal: ({ dir, cache, hgUrl }) => ({
    command: [process.execPath, SHOAL, 'clone', hgUrl, 'clone'],
    workingCopy: join(dir, 'clone'),
    cache,
  }),
  hg: ({ dir, cache, hgUrl }) => ({
    command: ['hg', 'clone', '--shallow', ...HG_TUNING, hgUrl, 'clone'],
    workingCopy: join(dir, 'clone'),
    cache,
  }),
  git: ({ dir, gitUrl }) => ({
    command: ['git', 'clone', '--filter=blob:none', ...GIT_TUNING, gitUrl, 'clone'],
    workingCopy: join(dir, 'clone'),
    cache: join(dir, 'clone/.git/objects'),
  }),
};
