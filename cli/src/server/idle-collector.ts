const DELAY_MS = 10;
const GROWTH_BYTES = 4 << 20;

/**
 * Collects garbage between commands. A command that writes leaves large buffers behind, and V8 would otherwise make the next
 * one wait for a full collection. A forced collection also does not age bytecode, so the code of rare commands stays compiled.
 */
export class IdleCollector {
  private readonly v8 = process.getBuiltinModule('node:v8');
  private readonly collect = exposeGc();
  private readonly timer = setTimeout(() => this.collectIfGrown(), DELAY_MS);
  private least = Infinity;

  constructor(private readonly isIdle: () => boolean) {}

  schedule(): void {
    this.timer.refresh();
  }

  private collectIfGrown(): void {
    const { used_heap_size, external_memory } = this.v8.getHeapStatistics();
    this.least = Math.min(this.least, used_heap_size + external_memory);
    if (used_heap_size + external_memory < this.least + GROWTH_BYTES || !this.isIdle()) return;
    this.collect();
    this.least = Infinity;
    // Buffers are freed on another thread, so the new level is known only later.
    this.schedule();
  }
}

/** The flag is turned off again, because V8 refuses bytecode that was recorded under other flags. */
function exposeGc(): () => void {
  const [v8, vm] = [process.getBuiltinModule('node:v8'), process.getBuiltinModule('node:vm')];
  v8.setFlagsFromString('--expose-gc');
  const collect: () => void = vm.runInNewContext('gc');
  v8.setFlagsFromString('--no-expose-gc');
  return collect;
}
