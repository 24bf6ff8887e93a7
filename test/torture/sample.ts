import { spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { PROJECT_ROOT } from '../support/index.ts';
import type { PointPicker } from './fixture.ts';

const SEED_DIGITS = 7;

/** Outside a git checkout, the built program stands in for the commit. */
function seedOfCommit() {
  const { status, stdout } = spawnSync('git', ['rev-parse', 'HEAD'], { cwd: PROJECT_ROOT, encoding: 'utf8' });
  const id = status === 0 ? stdout : hash('sha1', fs.readFileSync(`${PROJECT_ROOT}/cli/dist/cli.cjs`));
  return String(Number.parseInt(id.slice(0, SEED_DIGITS), 16));
}

export const SEED = process.env.SEED ?? seedOfCommit();

export function printSeed() {
  console.log(`the fault sample's seed is ${SEED}; SEED=${SEED} draws it again`);
}

/** Up to `size` points, spread evenly from a start that the seed and the label decide, and nothing that ran before. */
export function sample(size: number): PointPicker {
  return (count, label) => {
    const start = hash('sha1', `${SEED} ${label}`, 'buffer').readUInt32BE() / 2 ** 32;
    const taken = Math.min(size, count);
    return Array.from({ length: taken }, (_, index) => 1 + Math.floor(((index + start) * count) / taken));
  };
}
