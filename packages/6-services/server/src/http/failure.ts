import { encodeText, isShoalError, type ShoalError } from '@shoal/core';
import { TooLargeError } from '../call.ts';
import { LFS_TYPE } from './lfs.ts';
import type { HttpRequest } from './request.ts';
import { HttpError, STATUS } from './status.ts';

/** Tells the client what went wrong, as far as that gives away nothing about this machine. */
export function reportFailure(request: HttpRequest, error: unknown): void {
  const { response } = request;
  // A reply that just stops is one that neither a client nor a proxy takes for whole.
  if (response.headersSent) return void response.destroy();
  const isSafeToTell = isShoalError(error, 'input', 'parse', 'not-found', 'state', 'unsupported', 'unsafe');
  const message = isSafeToTell
    ? error.message + (error.hint ? ` (${error.hint})` : '')
    : 'the server failed; its log says why';
  const status = isSafeToTell ? statusOf(error) : STATUS.failed;
  // The client may not read the reply until it has sent the rest.
  request.message.removeAllListeners('data').resume();
  if (status !== undefined) response.statusMessage = message.replace(/[^ -~]/g, '?');
  if (request.command.startsWith('lfs'))
    request.reply(status ?? STATUS.badRequest, LFS_TYPE, Buffer.from(JSON.stringify({ message })));
  // This is how a command's own error travels: clients show the text only if the status is 200.
  else if (status === undefined) request.reply(STATUS.ok, 'application/hg-error', encodeText(message));
  else request.reply(status, 'text/plain; charset=utf-8', encodeText(`${message}\n`));
}

/** A command's own error has none. */
function statusOf(error: ShoalError): number | undefined {
  if (error instanceof HttpError) return error.status;
  return error instanceof TooLargeError ? STATUS.tooLarge : undefined;
}
