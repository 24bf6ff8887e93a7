import { encodeText, isShoalError, type ShoalError } from '@shoal/core';
import { TooLargeError } from '../call.ts';
import { LFS_TYPE } from './lfs.ts';
import type { HttpRequest } from './request.ts';
import { HttpError, STATUS } from './status.ts';

/** Tells the client what went wrong, as far as that gives away nothing about this machine. */
export function reportFailure(request: HttpRequest, error: unknown): void {
  const { response } = request;
  // Once the reply has begun, the connection is cut, so that neither a client nor a proxy takes the reply for complete.
  if (response.headersSent) return void response.destroy();
  const isSafeToTell = isShoalError(error, 'input', 'parse', 'not-found', 'state', 'unsupported', 'unsafe');
  const message = isSafeToTell
    ? error.message + (error.hint ? ` (${error.hint})` : '')
    : 'the server failed; its log says why';
  const status = isSafeToTell ? statusOf(error) : STATUS.failed;
  // The rest of the request is discarded, because the client may not read the reply until it has sent everything.
  request.message.removeAllListeners('data').resume();
  if (status !== undefined) response.statusMessage = message.replace(/[^ -~]/g, '?');
  if (request.command.startsWith('lfs'))
    request.reply(status ?? STATUS.badRequest, LFS_TYPE, Buffer.from(JSON.stringify({ message })));
  // The protocol sends a command's own error with the status 200. With any other, clients do not show the text.
  else if (status === undefined) request.reply(STATUS.ok, 'application/hg-error', encodeText(message));
  else request.reply(status, 'text/plain; charset=utf-8', encodeText(`${message}\n`));
}

/** The http status for `error`, or `undefined` for a command's own error. */
function statusOf(error: ShoalError): number | undefined {
  if (error instanceof HttpError) return error.status;
  return error instanceof TooLargeError ? STATUS.tooLarge : undefined;
}
