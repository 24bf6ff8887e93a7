import { join } from 'node:path';
import { WatchdogState } from './watchdog-state.ts';

/** The main thread's side of the thread in `entries/watchdog.ts`. */
export class Watchdog {
  isStarted = false;
  private readonly state = new WatchdogState();

  constructor(private readonly onSigint: () => void) {}

  get hasPager(): boolean {
    return this.state.get('pager') !== 0;
  }

  start(): void {
    if (this.isStarted) return;
    this.isStarted = true;
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    try {
      const options = { workerData: this.state.buffer, execArgv: [], env: {}, stdout: true, stderr: true };
      new Worker(join(__dirname, 'watchdog.cjs'), options)
        .on('message', this.onSigint)
        .on('error', () => {})
        .unref();
    } catch {
      // Where no thread can be had, the command goes on with the listener alone.
    }
  }

  /** Has the process ended by `signal` unless it ends by itself in time. */
  countDown(signal: NodeJS.Signals): void {
    this.state.set('signal', process.getBuiltinModule('node:os').constants.signals[signal]);
  }

  dropDeadline(): void {
    this.state.set('noDeadline', 1);
  }

  followPager(pid: number): void {
    this.state.set('pager', pid);
  }
}
