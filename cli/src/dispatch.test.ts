import { afterEach, expect, test, vi } from 'vitest';
import { HELP } from './command-table/index.ts';
import { dispatch } from './dispatch.ts';
import { BeyondEdition } from './editions.ts';
import { Terminal } from './terminal/terminal.ts';

afterEach(() => void vi.restoreAllMocks());

test('an edition that passes a command on prints nothing, not even the time', async () => {
  vi.spyOn(HELP, 'load').mockRejectedValue(new BeyondEdition());
  const warn = vi.spyOn(Terminal.prototype, 'warn');
  await expect(dispatch(['--time', '--help'], { signal: new AbortController().signal })).rejects.toThrow(BeyondEdition);
  expect(warn).not.toHaveBeenCalled();
});
