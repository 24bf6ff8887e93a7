import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ClientRun } from '../client-run.ts';
import { settleDisk } from '../disk.ts';
import { measure } from '../measure.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import type { Row } from '../table.ts';
import { type Fingerprint, fingerprintWorkingCopy } from '../tree.ts';

export const BARE_LOOP = fileURLToPath(new URL('loop.cjs', import.meta.url));

export async function timeBareLoop(clientRun: ClientRun): Promise<Row> {
  const input = clientRun.bench.fixtures.bare();
  let tree: Fingerprint;
  const samples = await repeat(Math.max(clientRun.bench.runs, FEWEST_RUNS), async () => {
    using workspace = clientRun.newWorkspace({ 'shoal.daemon': false });
    const { dir, env, clone } = workspace;
    await settleDisk();
    fs.readFileSync(join(input, 'data'));
    const sample = await measure([process.execPath, BARE_LOOP, input, clone], { cwd: dir, env, logDir: dir });
    tree ??= fingerprintWorkingCopy(clone);
    return sample;
  });
  return { label: 'bare loop', samples, results: { tree } };
}
