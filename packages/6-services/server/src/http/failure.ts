import { encodeText, isShoalError, type ShoalError } from '@shoal/core';
import { TooLarge } from '../call.ts';
import { LFS_TYPE } from './lfs.ts';
import { Refusal, STATUS } from './refusal.ts';
import type { Visit } from './visit.ts';

/** Tells the client what went wrong, as far as that gives away nothing about this machine. */
export function reportFailure(visit: Visit, error: unknown): void {
  const { request, response } = visit;
  // A reply that just stops is one that neither a client nor a proxy takes for whole.
  if (response.headersSent) return void response.destroy();
  const isTold = isShoalError(error, 'input', 'parse', 'not-found', 'state', 'unsupported', 'unsafe');
  const message = isTold
    ? error.message + (error.hint ? ` (${error.hint})` : '')
    : 'the server failed; its log says why';
  const status = isTold ? statusOf(error) : STATUS.failed;
  // The client may not read the reply until it has sent the rest.
  request.removeAllListeners('data').resume();
  if (status !== undefined) response.statusMessage = message.replace(/[^ -~]/g, '?');
  if (visit.command.startsWith('lfs'))
    visit.reply(status ?? STATUS.badRequest, LFS_TYPE, Buffer.from(JSON.stringify({ message })));
  // This is how a command's own error travels: clients show the text only if the status is 200.
  else if (status === undefined) visit.reply(STATUS.ok, 'application/hg-error', encodeText(message));
  else visit.reply(status, 'text/plain; charset=utf-8', encodeText(`${message}\n`));
}

/** A command's own error has none. */
function statusOf(error: ShoalError): number | undefined {
  if (error instanceof Refusal) return error.status;
  return error instanceof TooLarge ? STATUS.tooLarge : undefined;
}
