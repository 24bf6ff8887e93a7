import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { settleDisk } from '../disk.ts';
import { measure } from '../measure.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import type { Row } from '../table.ts';
import { type Fingerprint, fingerprintWorkingCopy } from '../tree.ts';
import type { Turn } from '../turn.ts';

export const BARE_LOOP = fileURLToPath(new URL('loop.cjs', import.meta.url));

export async function timeBareLoop(turn: Turn): Promise<Row> {
  const input = turn.bench.fixtures.bare();
  let tree: Fingerprint;
  const samples = await repeat(Math.max(turn.bench.runs, FEWEST_RUNS), async () => {
    using workspace = turn.newWorkspace({ 'shoal.daemon': false });
    const { dir, env, clone } = workspace;
    await settleDisk();
    fs.readFileSync(join(input, 'data'));
    const sample = await measure([process.execPath, BARE_LOOP, input, clone], { cwd: dir, env, logDir: dir });
    tree ??= fingerprintWorkingCopy(clone);
    return sample;
  });
  return { label: 'bare loop', samples, results: { tree } };
}
