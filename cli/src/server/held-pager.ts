import { ignoringError, ignoringIoErrors } from '@shoal/core';
import type { Pager } from '@shoal/terminal';

const LONGEST_HOLD_MS = 50;
const LARGEST_HELD = 256 << 10;

/**
 * Holds a pager's input back for a moment. If the command ends meanwhile, as most do, the shell script can start the
 * pager on all of it, and Node need not start.
 */
export class HeldPager implements Pager {
  private readonly held: Uint8Array[] = [];
  private size = 0;
  private real: Pager | undefined;
  private readonly releaseAt = performance.now() + LONGEST_HOLD_MS;

  /** `pageOnExit` returns false if the script cannot. */
  constructor(
    private readonly start: () => Pager,
    private readonly pageOnExit: (input: Buffer) => boolean,
  ) {}

  private readonly timer = setTimeout(() => this.releaseQuietly(), LONGEST_HOLD_MS);

  write(bytes: Uint8Array): void {
    this.held.push(bytes);
    this.size += bytes.length;
    if (this.real || this.size > LARGEST_HELD || performance.now() > this.releaseAt) this.release();
  }

  async close(): Promise<void> {
    clearTimeout(this.timer);
    if (!this.real && this.pageOnExit(Buffer.concat(this.held))) return;
    this.releaseQuietly();
    await this.real?.close();
  }

  private release(): void {
    this.real ??= this.start();
    for (const bytes of this.held.splice(0)) this.real.write(bytes);
  }

  /** The user has left the pager, or has pressed Ctrl-C. The command hears of that at its next write. */
  private releaseQuietly(): void {
    ignoringError('interrupted', () => ignoringIoErrors(() => this.release()));
  }
}
