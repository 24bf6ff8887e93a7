/**
 * Both directions carry frames:
 *
 *     length (4, big-endian)  MessagePack (length)
 */
import { ShoalError } from '@shoal/core';
import { Packr } from 'msgpackr/pack';

const HEADER_SIZE = 4;
const LARGEST_FRAME = 64 << 20;

const codec = new Packr({ useRecords: false });

/** The result has memory of its own. Posting the encoder's buffer to a thread would copy all of that. */
export function encodeMessage(message: unknown): Uint8Array {
  return new Uint8Array(codec.pack(message));
}

export function encodeFrame(message: unknown): Buffer {
  const body = codec.pack(message);
  const header = Buffer.alloc(HEADER_SIZE);
  header.writeUInt32BE(body.length);
  return Buffer.concat([header, body]);
}

/**
 * Buffers only the bytes that have arrived, whatever a header claims. `Message` is not validated, so the daemon reads
 * `unknown`.
 */
export class FrameReader<Message> {
  private chunks: Buffer[] = [];
  private size = 0;
  private bodySize: number | undefined;

  /** The messages that `chunk` completes. Throws on a frame that is too large or is not MessagePack. */
  *read(chunk: Buffer): Generator<Message> {
    this.chunks.push(chunk);
    this.size += chunk.length;
    while (this.size >= (this.bodySize ?? HEADER_SIZE)) {
      if (this.bodySize === undefined) {
        this.bodySize = this.take(HEADER_SIZE).readUInt32BE();
        if (this.bodySize === 0 || this.bodySize > LARGEST_FRAME)
          throw new ShoalError('corrupt', `a frame claims ${this.bodySize} bytes`);
      } else {
        const body = this.take(this.bodySize);
        this.bodySize = undefined;
        yield decodeMessage(body);
      }
    }
  }

  private take(length: number): Buffer {
    const [first] = this.chunks;
    const all = first && this.chunks.length === 1 ? first : Buffer.concat(this.chunks);
    this.size -= length;
    this.chunks = this.size > 0 ? [all.subarray(length)] : [];
    return all.subarray(0, length);
  }
}

export function decodeMessage<Message>(body: Uint8Array): Message {
  try {
    return codec.unpack(Buffer.from(body.buffer, body.byteOffset, body.length));
  } catch (error) {
    // The decoder's own message quotes the frame, which may hold a password.
    throw new ShoalError('corrupt', 'a frame is not MessagePack', { cause: error });
  }
}
