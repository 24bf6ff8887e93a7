/** Sending a request's body to a server that may answer, and hang up, before it has read it (RFC 9112, 9.5). */
import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { ShoalError } from '@shoal/core';

/** Small enough that a slow link shows progress well within any timeout. */
const PIECE_BYTES = 256 << 10;

/** The server hung up with no answer before it had the whole request, and so cannot have acted on it. */
export class CutShortError extends ShoalError {
  constructor(server: string, cause: unknown) {
    super('network', `connection to ${server} failed: it was closed before the request was sent whole`, {
      hint: 'the server or a proxy may want a login, or limit the size of a request',
      cause,
    });
  }
}

export function isHangUp(error: unknown): boolean {
  return error instanceof Error && 'code' in error && (error.code === 'EPIPE' || error.code === 'ECONNRESET');
}

/**
 * Node destroys a socket when a write fails, and with it an answer that has arrived but is not yet read. Such a write
 * is left pending instead. The reading side then delivers the answer, and reports the end of the connection.
 */
export function keepReadingAfterHangUp(socket: Socket): Socket {
  type Done = (error?: Error | null) => void;
  const unlessHungUp =
    (done: Done): Done =>
    (error) => {
      if (!isHangUp(error) || socket.destroyed) done(error);
    };
  const [write, writev] = [socket._write.bind(socket), socket._writev?.bind(socket)];
  socket._write = (chunk, encoding, done) => write(chunk, encoding, unlessHungUp(done));
  if (writev) socket._writev = (chunks, done) => writev(chunks, unlessHungUp(done));
  return socket;
}

/** Sends `body` as fast as the server takes it, and ends the request, unless that is closed first. */
export async function sendBody(
  request: ClientRequest,
  body: Buffer | AsyncIterable<Buffer>,
  onProgress: () => void,
): Promise<void> {
  if (Buffer.isBuffer(body) && body.length <= PIECE_BYTES) return void request.end(body);
  let wake = () => {};
  request.on('close', () => wake());
  for await (const bytes of Buffer.isBuffer(body) ? [body] : body) {
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      if (request.destroyed) return;
      // The source may reuse a piece's memory for the next one, so wait until the piece has been written.
      await new Promise<void>((resolve) => {
        wake = resolve;
        request.write(bytes.subarray(start, start + PIECE_BYTES), () => resolve());
      });
      onProgress();
    }
  }
  if (!request.destroyed) request.end();
}
