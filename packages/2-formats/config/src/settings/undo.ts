import { bool, int, size } from './types.ts';

export const UNDO_SETTINGS = {
  'shoal.oplog': bool(true, 'Record what each command changes, so that undo can take it back.'),
  'shoal.oplogdays': int(30, 'Days for which the operation log keeps an entry.', { min: 0 }),
  'shoal.oplogedits': size(
    20 << 20,
    'Most bytes of uncommitted contents that the operation log saves for one command.',
  ),
  'shoal.oplogsize': size(200 << 20, 'Most bytes that the operation log of a working copy takes.'),
};
