/** Below this many bytes a loop is quicker than a call to `Buffer.compare`. */
const SMALLEST_STRIDE = 64;

/** How many bytes `a` and `b` share at their start. */
export function commonPrefixSize(a: Buffer, b: Buffer): number {
  const limit = Math.min(a.length, b.length);
  let size = stride(limit, (from, to) => a.compare(b, from, to, from, to) === 0);
  while (size < limit && a[size] === b[size]) size++;
  return size;
}

/** How many bytes `a` and `b` share at their end. */
export function commonSuffixSize(a: Buffer, b: Buffer): number {
  const limit = Math.min(a.length, b.length);
  let size = stride(limit, (from, to) => {
    return a.compare(b, b.length - to, b.length - from, a.length - to, a.length - from) === 0;
  });
  while (size < limit && a[a.length - 1 - size] === b[b.length - 1 - size]) size++;
  return size;
}

/** Gets to within one small stride of the first difference, with steps that double while they succeed. */
function stride(limit: number, isEqual: (from: number, to: number) => boolean): number {
  let size = 0;
  let growing = true;
  for (let step = SMALLEST_STRIDE; step >= SMALLEST_STRIDE; step = growing ? step * 2 : step / 2) {
    if (size + step <= limit && isEqual(size, size + step)) size += step;
    else growing = false;
  }
  return size;
}
