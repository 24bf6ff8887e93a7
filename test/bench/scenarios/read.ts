import fs from 'node:fs';
import { join } from 'node:path';
import { measure, type Sample } from '../measure.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fullClone } from './clone.ts';
import { someReadme } from './day.ts';

/** Commands that do little but start. Each run of shoal alternates with one of an empty Node program. */
export const read: Scenario = {
  clients: ['shoal', 'hg'],
  async run(clientRun) {
    const { workspace } = await clientRun.share(fullClone);
    const { dir, env } = workspace;
    const empty = join(dir, 'empty.cjs');
    fs.writeFileSync(empty, '');
    const commands = {
      cat: ['cat', someReadme(clientRun)],
      'log -l 20': ['log', '-l', '20'],
      '--version': ['--version'],
    };
    for (const [title, words] of Object.entries(commands)) {
      const pairs = await repeatWarm(
        clientRun.bench.runs,
        async (): Promise<Sample[]> => [
          await workspace.time(...words),
          ...(clientRun.client === 'shoal'
            ? [await measure([process.execPath, empty], { cwd: dir, env, logDir: dir })]
            : []),
        ],
      );
      const samples = pairs.map(([own]) => own);
      clientRun.record(title, { samples, results: { output: title === '--version' ? undefined : samples[0].output } });
      if (clientRun.client === 'shoal')
        clientRun.record(title, { label: 'empty Node', samples: pairs.map(([, node]) => node) });
    }
  },
};
