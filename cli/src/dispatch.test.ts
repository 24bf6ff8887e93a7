import { afterEach, expect, test, vi } from 'vitest';
import { HELP } from './command-table/index.ts';
import { dispatch } from './dispatch.ts';
import { BeyondEdition } from './editions.ts';
import { BufferedSurroundings } from './in-process/buffered.ts';

afterEach(() => void vi.restoreAllMocks());

test('an edition that passes a command on prints nothing, not even the time', async () => {
  vi.spyOn(HELP, 'load').mockRejectedValue(new BeyondEdition());
  const surroundings = new BufferedSurroundings({ cwd: '/', env: {} });
  await expect(dispatch(['--time', '--help'], surroundings)).rejects.toThrow(BeyondEdition);
  expect(surroundings.stderr.bytes.toString()).toBe('');
});
