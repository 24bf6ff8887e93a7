import fs from 'node:fs';
import { join } from 'node:path';
import type { ClientRun } from './client-run.ts';
import { removeFolder } from './disk.ts';

/**
 * Counts what the server sends to a first clone, to a second one, and to a third once those are deleted. None checks
 * anything out, so the bytes are those of the history.
 */
export function describeHistoryBytes(clientRun: ClientRun): string[] {
  using workspace = clientRun.newWorkspace({ 'shoal.daemon': false });
  const [ssh, received, first, second, third] = ['ssh', 'received', 'first', 'second', 'third'].map((name) =>
    join(workspace.dir, name),
  );
  fs.writeFileSync(ssh, `#!/bin/sh\n${clientRun.bench.network.ssh} "$@" | tee -a '${received}'\n`, { mode: 0o755 });
  const count = (folder: string) => {
    fs.writeFileSync(received, '');
    workspace.run('clone', '--noupdate', '--ssh', ssh, clientRun.monorepoUrl(), folder);
    return fs.statSync(received).size;
  };
  const [whole, beside] = [count(first), count(second)];
  for (const folder of [first, second]) removeFolder(folder);
  const describe = (bytes: number) => `${bytes.toLocaleString('en')} (${((100 * bytes) / whole).toPrecision(2)}%)`;
  return [
    `bytes of history from the server: ${whole.toLocaleString('en')} for the first clone`,
    `${describe(beside)} for the second, and ${describe(count(third))} with only the cache left; the target is under 1%`,
  ];
}
