/** A checkout inflates a gigabyte that it needs for a moment. Fresh memory for that costs page faults and collections. */

/** Only the part that has been used takes memory. */
const SCRATCH_BYTES = 32 << 20;

let scratch: Buffer | undefined;
/** `undefined` outside `withScratch`. */
let used: number | undefined;

/** What `work` inflates may lie in memory that the next call uses again, so `work` must keep and return none of it. */
export function withScratch<Result>(work: () => Result): Result {
  const before = used;
  used ??= 0;
  try {
    return work();
  } finally {
    used = before;
  }
}

export function allocate(size: number): Buffer {
  if (used === undefined || used + size > SCRATCH_BYTES) return Buffer.allocUnsafe(size);
  scratch ??= Buffer.allocUnsafeSlow(SCRATCH_BYTES);
  used += size;
  return scratch.subarray(used - size, used);
}
