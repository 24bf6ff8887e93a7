/**
 * For each call, `zlib.inflateSync` and `zlib.deflateSync` build a stream object, set up a zlib state and allocate their
 * output, which costs as much as the work itself on a typical source file. An engine keeps one state and one output
 * buffer. Node has no public call for that, so this drives the stream's handle, and gives up wherever the handle is not
 * as expected. Callers then use the public calls, which also word every error.
 */
import zlib from 'node:zlib';

/** Larger outputs are too rare for the cost of a call to matter. */
export const ENGINE_OUTPUT_SIZE = 1 << 20;

interface Handle {
  onerror: () => void;
  reset(): void;
  writeSync(flush: number, input: Uint8Array, at: number, size: number, out: Buffer, outAt: number, room: number): void;
}

interface Internals {
  readonly _handle: Handle;
  /** After a write: the room left in the output, and the input that was not used. */
  readonly _writeState: Uint32Array;
}

function hasInternals(stream: object): stream is Internals {
  if (!('_handle' in stream && '_writeState' in stream && stream._writeState instanceof Uint32Array)) return false;
  const handle = stream._handle;
  return typeof handle === 'object' && handle !== null && 'reset' in handle && 'writeSync' in handle;
}

export class ZlibEngine {
  private readonly output = Buffer.allocUnsafeSlow(ENGINE_OUTPUT_SIZE);
  private hasFailed = false;

  private constructor(private readonly stream: Internals) {
    stream._handle.onerror = () => {
      this.hasFailed = true;
    };
  }

  /** `undefined` unless an engine on `stream` turns `input` into `expected`, as it does in every Node so far. */
  static on(stream: zlib.Inflate | zlib.Deflate, input: Buffer, expected: Buffer): ZlibEngine | undefined {
    const engine = hasInternals(stream) ? new ZlibEngine(stream) : undefined;
    return engine?.run(input)?.equals(expected) ? engine : undefined;
  }

  /**
   * The output for one whole stream, which the next call overwrites. `undefined` if the input is bad, or if the output
   * would be longer than `limit` or than the engine's buffer.
   */
  run(input: Uint8Array, limit = Infinity): Buffer | undefined {
    const { _handle: handle, _writeState: state } = this.stream;
    // zlib reports an unfinished stream only if there is room left.
    const room = Math.min(limit + 1, ENGINE_OUTPUT_SIZE);
    this.hasFailed = false;
    handle.reset();
    handle.writeSync(zlib.constants.Z_FINISH, input, 0, input.length, this.output, 0, room);
    const left = state[0] ?? 0;
    return this.hasFailed || left === 0 ? undefined : this.output.subarray(0, room - left);
  }
}
