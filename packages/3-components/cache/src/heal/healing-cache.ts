import type { FileKey } from '@shoal/core';
import type { CacheLocation } from '../layout/location.ts';
import { FileCache } from '../store/file-cache.ts';
import { Healer, type HealOptions } from './healer.ts';

export interface HealingOptions extends HealOptions {
  /** Whether even asking if a revision is there reads and verifies it. */
  readonly strict: boolean;
}

/** A reader that, before it reports a miss, mends the damage that it has come across. */
export class HealingCache extends FileCache {
  private readonly healer: Healer;

  constructor(
    location: CacheLocation,
    private readonly options: HealingOptions,
  ) {
    super(location);
    this.healer = new Healer(this, options);
    this.healer.healSuspects();
  }

  override has(key: FileKey): boolean {
    return super.has(key) && (!this.options.strict || this.readRevision(key) !== undefined);
  }

  protected override recover(): boolean {
    const moved = super.recover();
    return this.healer.healSuspects() || moved;
  }
}
