import { join } from 'node:path';
import { userCacheFolder } from '../environment/variables.ts';
import { bool, choice, int, path, size, string } from './types.ts';

export const LFS_SETTINGS = {
  'censor.policy': choice(['abort', 'ignore'], 'abort', 'Whether reading a censored revision fails, or gives nothing.'),

  'experimental.lfs.disableusercache': bool(false, 'Keep LFS objects in the clone alone.'),

  'lfs.retry': int(5, 'Further tries of an LFS transfer that failed.', { min: 0 }),
  'lfs.threshold': size(0, 'Without .hglfs, files larger than this go to LFS too. 0 is off.'),
  'lfs.track': string('none()', 'Without .hglfs, the files that a commit stores in LFS.'),
  'lfs.url': string(
    undefined,
    "The LFS store: http(s)://, file:// or null://. By default, that of the clone's http server.",
  ),
  'lfs.usercache': path(
    (env) => join(userCacheFolder(env), 'lfs'),
    'The folder of the LFS objects that all clones share.',
  ),

  'shoal.lfstransfers': int(8, 'How many LFS objects are transferred at once.', { min: 1 }),
};
