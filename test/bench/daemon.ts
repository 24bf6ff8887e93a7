import { setTimeout } from 'node:timers/promises';
import type { Sample, Usage } from './measure.ts';
import { cpuSeconds, descendantsMemory, endProcess, isRunning, peakMemory, resetPeakMemory } from './processes.ts';

const REST_MS = 10_000;

/** The daemon of one workspace. Commands start it as they would for a user, so it is no child of theirs. */
export class Daemon {
  #pid: number | undefined;

  /** `ask` runs `shoal daemon` with these words and returns its output, even if it fails. */
  constructor(readonly ask: (...args: string[]) => string) {}

  get pid(): number | undefined {
    if (this.#pid === undefined || !isRunning(this.#pid)) {
      this.#pid = Number(/"pid": *(\d+)/.exec(this.ask('status', '-Tjson'))?.[1]) || undefined;
    }
    return this.#pid;
  }

  waitUntilIdle(): void {
    if (this.pid) this.ask('wait');
  }

  /** Adds the daemon's share to a measurement. Its peak need not fall with the command's, so their sum errs high. */
  async charge(measure: () => Promise<Sample>): Promise<Sample> {
    const known = this.pid;
    if (known) resetPeakMemory(known);
    const before = known ? cpuSeconds(known) : { user: 0, system: 0 };
    // Its children are counted beforehand, since afterwards they may be at background work.
    const connections = known ? descendantsMemory(known) : 0;
    const sample = await measure();
    const { pid } = this;
    if (!pid) return sample;
    const [after, peak] = [cpuSeconds(pid), peakMemory(pid)];
    return {
      ...sample,
      userSeconds: sample.userSeconds + after.user - before.user,
      systemSeconds: sample.systemSeconds + after.system - before.system,
      treeMemory: sample.treeMemory + peak + connections,
      processMemory: Math.max(sample.processMemory, peak),
    };
  }

  /** What it uses in the last of a few seconds in which nothing is asked of it. */
  async atRest(): Promise<Usage> {
    this.waitUntilIdle();
    const { pid } = this;
    await setTimeout(REST_MS);
    resetPeakMemory(pid);
    const before = cpuSeconds(pid);
    await setTimeout(1000);
    const [after, processMemory] = [cpuSeconds(pid), peakMemory(pid)];
    return {
      seconds: 1,
      userSeconds: after.user - before.user,
      systemSeconds: after.system - before.system,
      treeMemory: processMemory + descendantsMemory(pid),
      processMemory,
    };
  }

  stop(): void {
    const { pid } = this;
    if (pid) endProcess(pid);
  }
}
