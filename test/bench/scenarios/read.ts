import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { SHOAL } from '../../support/program.ts';
import { measure, type Sample } from '../measure.ts';
import { FEWEST_RUNS, repeat, repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import type { Workspace } from '../workspace.ts';
import { fullClone } from './clone.ts';
import { someReadme } from './day.ts';

export const LIBRARY_READS = '1,000 calls of readFile';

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
      id: ['id'],
      root: ['root'],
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
      clientRun.record(title, {
        samples,
        results: { output: ['--version', 'root'].includes(title) ? undefined : samples[0].output },
      });
      if (clientRun.client === 'shoal')
        clientRun.record(title, { label: 'empty Node', samples: pairs.map(([, node]) => node) });
    }
    if (clientRun.client === 'shoal')
      clientRun.record(LIBRARY_READS, { samples: await timeLibraryReads(workspace, someReadme(clientRun)) });
  },
};

/** The program times itself, so that its start does not count. */
function timeLibraryReads({ clone, dir, env }: Workspace, path: string): Promise<Sample[]> {
  const program = `
    const repo = await require(${JSON.stringify(join(dirname(SHOAL), 'index.cjs'))}).open('.');
    const read = () => repo.readFile(${JSON.stringify(path)});
    await read();
    const start = performance.now();
    for (let call = 0; call < 1000; call++) await read();
    console.log((performance.now() - start) / 1000);`;
  const command = [process.execPath, '-e', `(async () => {${program}})()`];
  return repeat(FEWEST_RUNS, async () => {
    const sample = await measure(command, { cwd: clone, env, logDir: dir });
    return { ...sample, seconds: Number(sample.output) };
  });
}
