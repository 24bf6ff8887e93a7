import { createCipheriv } from 'node:crypto';

const PIECE_BYTES = 10_000_000;

/** Bytes that do not compress, the same on every run. */
export function* noise(size: number, seed: number): Generator<Buffer> {
  const key = Buffer.alloc(16);
  key.writeUInt32BE(seed);
  const cipher = createCipheriv('aes-128-ctr', key, Buffer.alloc(16));
  for (let left = size; left > 0; left -= PIECE_BYTES) yield cipher.update(Buffer.alloc(Math.min(left, PIECE_BYTES)));
}
