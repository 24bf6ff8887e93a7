import type { FileKey } from '@shoal/core';
import type { CacheLocation } from '../layout/location.ts';
import { FileCache } from '../store/file-cache.ts';
import { Healer, type HealerOptions } from './healer.ts';

export interface HealingCacheOptions extends HealerOptions {
  /** Whether `has` also reads and verifies the revision. */
  readonly strict: boolean;
}

/** A reader that repairs any damage it has found before it reports a miss. */
export class HealingCache extends FileCache {
  private readonly healer: Healer;

  constructor(
    location: CacheLocation,
    private readonly options: HealingCacheOptions,
  ) {
    super(location);
    this.healer = new Healer(this, options);
    this.healer.healSuspects();
  }

  override has(key: FileKey): boolean {
    return super.has(key) && (!this.options.strict || this.isReadable(key));
  }

  private isReadable(key: FileKey): boolean {
    return this.openLarge(key)?.isIntact() || this.readRevision(key) !== undefined;
  }

  protected override prepareRetry(): boolean {
    const moved = super.prepareRetry();
    return this.healer.healSuspects() || moved;
  }
}
