/** How long a command has to stop by itself after a signal. */
export const GRACE_MS = 700;

/** Each is 0 until it is set. `signal` is a signal's number, and `pager` a process id. */
const CELLS = ['signal', 'pager', 'noDeadline'] as const;
type Cell = (typeof CELLS)[number];

/** What the main thread tells the watchdog, which is asleep or in a system call and so reads no messages. */
export class WatchdogState {
  private readonly cells: Int32Array;

  constructor(readonly buffer = new SharedArrayBuffer(CELLS.length * Int32Array.BYTES_PER_ELEMENT)) {
    this.cells = new Int32Array(buffer);
  }

  get(cell: Cell): number {
    return Atomics.load(this.cells, CELLS.indexOf(cell));
  }

  set(cell: Cell, value: number): void {
    Atomics.store(this.cells, CELLS.indexOf(cell), value);
    Atomics.notify(this.cells, CELLS.indexOf(cell));
  }

  waitUntilSet(cell: Cell): void {
    Atomics.wait(this.cells, CELLS.indexOf(cell), 0);
  }
}
