import { setTimeout } from 'node:timers/promises';
import type { Sample, Usage } from './measure.ts';
import {
  cpuSeconds,
  descendants,
  descendantsMemory,
  endProcess,
  isRunning,
  peakMemory,
  resetPeakMemory,
} from './processes.ts';

const REST_MS = 10_000;

const sum = (values: readonly number[]) => values.reduce((a, b) => a + b, 0);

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

  /**
   * Adds the share of the daemon and of its children, which are command servers and connections. Their peaks need not fall
   * together, so the sum errs high.
   */
  async charge(measure: () => Promise<Sample>): Promise<Sample> {
    const known = this.pid;
    // The children are listed beforehand, since afterwards some may be at background work.
    const children = known ? descendants(known) : [];
    const before = new Map([...(known ? [known] : []), ...children].map((pid) => [pid, cpuSeconds(pid)]));
    for (const pid of before.keys()) resetPeakMemory(pid);
    const sample = await measure();
    const { pid } = this;
    if (!pid) return sample;
    const pids = [pid, ...children];
    const spent = (kind: 'user' | 'system') =>
      sum(pids.map((one) => Math.max(0, cpuSeconds(one)[kind] - (before.get(one)?.[kind] ?? 0))));
    const peaks = pids.map(peakMemory);
    return {
      ...sample,
      userSeconds: sample.userSeconds + spent('user'),
      systemSeconds: sample.systemSeconds + spent('system'),
      treeMemory: sample.treeMemory + sum(peaks),
      processMemory: Math.max(sample.processMemory, ...peaks),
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
