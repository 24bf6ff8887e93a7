import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { vi } from 'vitest';
import { daemonStatus } from './daemon-status.ts';
import type { Sandbox } from './sandbox.ts';

/** Waits until the daemon of the clone `cwd` has an idle command server, and gives its pid. */
export function idleServer(box: Sandbox, cwd: string): Promise<number> {
  box.shoal(cwd, 'daemon', 'start');
  const folder = dirname(daemonStatus(box, cwd).socket);
  const isIdle = (name: string) =>
    name.startsWith('server-') &&
    ['up', 'claim'].map((file) => fs.existsSync(join(folder, name, file))).join() === 'true,false';
  return vi.waitUntil(() => Number(fs.readdirSync(folder).sort().find(isIdle)?.split('-').at(-1)), {
    timeout: 60_000,
    interval: 20,
  });
}
