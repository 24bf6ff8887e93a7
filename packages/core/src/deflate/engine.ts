/**
 * `inflateSync` builds a stream object and a zlib state for every call, which for a source file costs a third as much as
 * inflating it. This keeps one state and calls it as `inflateSync` does. Node does not document that call, so it is made
 * only up to the newest version that was tried, and whatever does not go smoothly is left to `inflateSync`.
 */
import zlib from 'node:zlib';
import { allocate } from '../scratch.ts';

const NEWEST_TRIED_NODE = 24;
/** Lengths are passed as 32-bit numbers. */
const LARGEST_INPUT = 1 << 30;

interface Engine {
  readonly _handle: {
    onerror: () => void;
    reset(): void;
    writeSync(flush: number, ...inputAndOutput: [Uint8Array, number, number, Uint8Array, number, number]): void;
  };
  /** After a write: the room that is left in the output, and the bytes left of the input. */
  readonly _writeState: Uint32Array;
}

let isUsable = Number.parseInt(process.versions.node, 10) <= NEWEST_TRIED_NODE;
let engine: Engine | undefined;

/** Output is made in pieces of `chunkSize`. `undefined` if the data is bad, or gives more than `limit` bytes. */
export function inflateQuickly(bytes: Uint8Array, chunkSize: number, limit: number): Buffer | undefined {
  engine ??= startEngine();
  if (!engine || bytes.length > LARGEST_INPUT) return undefined;
  const { _handle: handle, _writeState: state } = engine;
  const chunks: Buffer[] = [];
  handle.reset();
  for (let [unread, size] = [bytes.length, 0]; ; ) {
    const chunk = allocate(chunkSize);
    handle.writeSync(zlib.constants.Z_FINISH, bytes, bytes.length - unread, unread, chunk, 0, chunkSize);
    const room = state[0] ?? 0;
    unread = state[1] ?? 0;
    size += chunkSize - room;
    if (!engine || size > limit) return undefined;
    chunks.push(chunk);
    if (room > 0) return chunks.length === 1 ? chunk.subarray(0, size) : Buffer.concat(chunks, size);
  }
}

function startEngine(): Engine | undefined {
  const stream = isUsable && zlib.createInflate();
  if (!stream || !isEngine(stream)) {
    isUsable = false;
    return undefined;
  }
  stream._handle.onerror = () => {
    engine = undefined;
  };
  return stream;
}

function isEngine(stream: object): stream is Engine {
  return '_handle' in stream && '_writeState' in stream && stream._writeState instanceof Uint32Array;
}
