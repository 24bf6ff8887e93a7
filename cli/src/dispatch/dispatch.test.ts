import { afterEach, expect, test, vi } from 'vitest';
import { HELP_COMMAND } from '../../../packages/7-frontend/commands/src/table/index.ts';
import { BufferedSurroundings } from '../in-process/buffered-surroundings.ts';
import { CommandNotInEdition } from '../launch/editions.ts';
import { dispatch } from './dispatch.ts';

afterEach(() => void vi.restoreAllMocks());

test('an edition that passes a command on prints nothing, not even the time', async () => {
  vi.spyOn(HELP_COMMAND, 'load').mockRejectedValue(new CommandNotInEdition());
  const surroundings = new BufferedSurroundings({ cwd: '/', env: {} });
  await expect(dispatch(['--time', '--help'], surroundings)).rejects.toThrow(CommandNotInEdition);
  expect(surroundings.stderr.bytes.toString()).toBe('');
});
