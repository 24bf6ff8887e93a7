import { bool, boolOr, choice, list, size, string } from './types.ts';

export const WORKING_COPY_SETTINGS = {
  'commands.status.relative': boolOr('legacy', 'Whether status prints paths from the current folder.'),
  'commands.status.skipstates': list([], 'Unfinished states that a verbose status leaves out, such as bisect.'),
  'commands.status.terse': string('', 'The default of status --terse.'),
  'commands.status.verbose': bool(false, 'Make status describe conflicts and an unfinished operation, as -v does.'),

  'shoal.profiles': list(['glob:**.{sparse,hgsparse}'], 'The files that sparse --list-profiles takes for profiles.'),
  'shoal.reflinks': bool(
    true,
    'Where the file system can, let new files share the blocks of another working copy or an LFS object.',
  ),
  'shoal.watch': bool(true, 'Let the daemon watch the working copy, so that status looks only at what changed.'),

  'sparse.missingwarning': bool(true, 'Warn of a sparse profile that a revision lacks.'),

  'ui.ignore': string(undefined, 'An ignore file to read besides .hgignore. ui.ignore.NAME names more.'),
  'ui.large-file-limit': size(10 << 20, 'Warn when a larger file is added. 0: never.'),
  'ui.origbackuppath': string(
    undefined,
    'A folder, from the root, for the backups of revert and merge, in place of .orig files.',
  ),
  'ui.portablefilenames': choice(
    ['warn', 'abort', 'ignore', 'true', 'false'],
    'warn',
    'What to do when a new name would not work on Windows, or differs from another only in case.',
  ),
  'ui.statuscopies': bool(false, 'Make status show where copied files came from.'),
};
