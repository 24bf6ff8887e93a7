import { parseArgs } from 'node:util';
import { formatSize } from '@shoal/core';
import { runScript } from '../../scripts/run.ts';
import { provideTools } from '../../scripts/tools/provide.ts';
import { Sandbox } from '../support/sandbox.ts';
import { type Sample, soak } from './soak.ts';

/** Garbage collection makes resident memory wander by about this share. */
const TOLERATED_GROWTH = 0.15;

await runScript(async () => {
  const { values } = parseArgs({
    options: {
      clones: { type: 'string', default: '20' },
      rounds: { type: 'string', default: '30' },
      files: { type: 'string', default: '1000' },
    },
  });
  const count = (name: keyof typeof values, least: number): number => {
    if (/^\d+$/.test(values[name]) && Number(values[name]) >= least) return Number(values[name]);
    throw new Error(`--${name} must be a whole number of at least ${least}`);
  };
  const size = { clones: count('clones', 1), rounds: count('rounds', 3), files: count('files', 1) };
  provideTools(['ps']);
  // Ctrl-C ends the commands that are running, and that failure removes the sandbox.
  process.on('SIGINT', () => {});
  using box = new Sandbox({ daemon: 'default' });
  const samples: Sample[] = [];
  await soak(box, size, (sample) => {
    samples.push(sample);
    console.log(`round ${sample.round}: ${sample.packs} datapacks, daemon at ${formatSize(sample.memory)}`);
  });

  // The first third is the warm-up, in which the daemon's caches fill.
  const third = Math.floor(size.rounds / 3);
  const peak = (some: Sample[]) => Math.max(...some.map(({ memory }) => memory));
  const [middle, last] = [peak(samples.slice(third, -third)), peak(samples.slice(-third))];
  console.log(`no wrong byte; peak memory ${formatSize(middle)} in the middle third, ${formatSize(last)} in the last`);
  if (last > middle * (1 + TOLERATED_GROWTH)) throw new Error("the daemon's memory is growing");
});
