import fs from 'node:fs';
import { join } from 'node:path';
import { startServer } from '../../scripts/server.ts';
import { PROGRAMS } from './clients.ts';
import type { Usage } from './measure.ts';
import { cpuSeconds, peakMemory, resetPeakMemory } from './processes.ts';

/** `shoal serve` over http, on loopback. */
export async function startShoalServer(root: string, parent: string, ...settings: string[]) {
  const dir = fs.mkdtempSync(join(parent, 'server-'));
  const flags = ['--port=0', `--pid-file=${dir}/pid`, ...settings.map((setting) => `--config=${setting}`)];
  const env = { PATH: process.env.PATH, HOME: dir, HGRCPATH: '' };
  const server = await startServer([...PROGRAMS.shoal, 'serve', ...flags, root], {
    env,
    log: `${dir}/log`,
    ready: /http:\S+(?= )/,
  });
  const pid = Number(fs.readFileSync(`${dir}/pid`, 'utf8'));
  return {
    url: server.greeting,
    /** What the server itself spends while `work` runs. */
    async cost(work: () => Promise<unknown>): Promise<Usage> {
      resetPeakMemory(pid);
      const [before, start] = [cpuSeconds(pid), performance.now()];
      await work();
      const [after, memory] = [cpuSeconds(pid), peakMemory(pid)];
      const seconds = (performance.now() - start) / 1000;
      return {
        seconds,
        userSeconds: after.user - before.user,
        systemSeconds: after.system - before.system,
        treeMemory: memory,
        processMemory: memory,
      };
    },
    [Symbol.asyncDispose]: () => server[Symbol.asyncDispose](),
  };
}
