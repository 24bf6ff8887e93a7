import type { GrowingBuffer } from './growing-buffer.ts';

export type ReadAt = (offset: number, length: number) => Buffer;

const PAGE_SIZE = 64 * 1024;

/**
 * Fills a buffer from a file of the same size, each page when it is first needed. Unread pages take no physical memory.
 */
export class PageLoader {
  private readonly size: number;
  private readonly isLoaded: Uint8Array;

  constructor(
    private readonly target: GrowingBuffer,
    private readonly read: ReadAt,
  ) {
    this.size = target.length;
    this.isLoaded = new Uint8Array(Math.ceil(this.size / PAGE_SIZE));
  }

  loadRange(start: number, end: number): void {
    for (let offset = start - (start % PAGE_SIZE); offset < end; offset += PAGE_SIZE) this.load(offset);
  }

  /** Loads the page that holds the byte at `offset`, unless it is already loaded. */
  load(offset: number): void {
    const page = Math.floor(offset / PAGE_SIZE);
    if (this.isLoaded[page] !== 0) return;
    const start = page * PAGE_SIZE;
    this.read(start, Math.min(PAGE_SIZE, this.size - start)).copy(this.target.memory, start);
    this.isLoaded[page] = 1;
  }
}
