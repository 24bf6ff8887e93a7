import type { IncomingMessage, ServerResponse } from 'node:http';
import { ByteReader, ChunkQueue } from '@shoal/wire';
import { TooLargeError } from '../call.ts';
import { send, sendWhole } from '../send.ts';
import type { ClientIdentity } from './access.ts';
import { STATUS } from './status.ts';

export type ResponseHeaders = Readonly<Record<string, string | number>>;

/**
 * A streamed reply is buffered until it is this long, so that an early failure can still be sent as an error response.
 */
const HELD_BYTES = 64 << 10;

/** One request and its response. */
export class HttpRequest {
  /** The command's name for the log and the metrics. It comes from a fixed set, never from the client's text. */
  command = 'other';
  sentBytes = 0;
  private reader: ByteReader | undefined;

  /** `signal` fires when the client has gone, or the server waits no longer. */
  constructor(
    readonly message: IncomingMessage,
    readonly response: ServerResponse,
    readonly client: ClientIdentity,
    readonly signal: AbortSignal,
  ) {}

  header(name: string): string | undefined {
    return this.message.headersDistinct[name]?.[0];
  }

  get body(): ByteReader {
    if (!this.reader) {
      const inbox = new ChunkQueue(this.message);
      this.reader = new ByteReader(() => inbox.next(), 'network');
    }
    return this.reader;
  }

  /** What is left of the body. */
  async *pieces(what: string, limit: number): AsyncGenerator<Buffer> {
    if (Number(this.header('content-length')) > limit) throw new TooLargeError(what, limit);
    let size = 0;
    for await (const piece of this.body.handOver()) {
      size += piece.length;
      if (size > limit) throw new TooLargeError(what, limit);
      yield piece;
    }
  }

  reply(status: number, type: string, bytes: Buffer, headers: ResponseHeaders = {}): void {
    this.sentBytes += bytes.length;
    this.response
      .writeHead(status, {
        'Cache-Control': 'no-store',
        ...headers,
        'Content-Type': type,
        'Content-Length': bytes.length,
      })
      .end(bytes);
  }

  /** For chunks that share their memory: each is taken only once the one before has left the process. */
  async streamInPlace(type: string, chunks: Iterable<Buffer>, headers: ResponseHeaders): Promise<void> {
    const { response } = this;
    for (const chunk of chunks) {
      if (!response.headersSent) response.writeHead(STATUS.ok, { ...headers, 'Content-Type': type });
      this.sentBytes += chunk.length;
      await sendWhole(response, chunk, this.signal);
    }
    response.end();
  }

  async stream(
    type: string,
    chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
    headers: ResponseHeaders = {},
  ): Promise<void> {
    const { response } = this;
    let held: Buffer = Buffer.alloc(0);
    for await (const chunk of chunks) {
      held = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      if (held.length < HELD_BYTES) continue;
      if (!response.headersSent)
        response.writeHead(STATUS.ok, { 'Cache-Control': 'no-store', ...headers, 'Content-Type': type });
      this.sentBytes += held.length;
      await send(response, held, this.signal);
      held = Buffer.alloc(0);
    }
    if (!response.headersSent) return this.reply(STATUS.ok, type, held, headers);
    this.sentBytes += held.length;
    response.end(held);
  }
}
