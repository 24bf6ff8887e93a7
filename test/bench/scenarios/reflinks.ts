import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { CLONE } from '../clients.ts';
import { settleDisk, warmFolder } from '../disk.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import { formatBytes } from '../report.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

/** A second clone with and without reflinks of the first one's files, if the benchmark's folder can have them. */
export const reflinks: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { runsDir, runs } = clientRun.bench;
    if (!hasReflinks(runsDir))
      return console.log('reflinks: not measured, since SHOAL_BENCH_DIR is not on XFS or Btrfs');
    const { workspace } = await clientRun.share(fullClone);
    const freeBytes = () => fs.statfsSync(runsDir).bfree * fs.statfsSync(runsDir).bsize;
    for (const isOn of [true, false]) {
      const trials = await repeat(Math.max(runs, FEWEST_RUNS), async () => {
        using elsewhere = clientRun.newWorkspace({ 'shoal.daemon': false });
        for (const folder of [workspace.cache, workspace.clone]) warmFolder(folder);
        await settleDisk();
        const free = freeBytes();
        const setting = `--config=shoal.reflinks=${isOn}`;
        const sample = await workspace.time(...CLONE.shoal, setting, clientRun.monorepoUrl(), elsewhere.clone);
        await settleDisk();
        return { sample, bytes: free - freeBytes(), tree: fingerprintWorkingCopy(elsewhere.clone) };
      });
      const { bytes, tree } = trials.at(-1);
      clientRun.record('second clone on a file system with reflinks', {
        label: isOn ? 'reflinks' : 'plain files',
        samples: trials.map(({ sample }) => sample),
        notes: [`the clone takes ${formatBytes(bytes)} of the disk`],
        results: { tree },
      });
    }
  },
};

function hasReflinks(folder: string): boolean {
  const [source, copy] = ['source', 'copy'].map((name) => join(folder, `reflink-${name}`));
  fs.writeFileSync(source, 'probe');
  const { status } = spawnSync('cp', ['--reflink=always', source, copy]);
  for (const file of [source, copy]) fs.rmSync(file, { force: true });
  return status === 0;
}
