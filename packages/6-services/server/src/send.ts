import type { Writable } from 'node:stream';
import { ShoalError } from '@shoal/core';

/** Writes `bytes`, and waits until the client has caught up, so that a slow client costs little memory. */
export async function send(output: Writable, bytes: Buffer, signal: AbortSignal): Promise<void> {
  if (bytes.length > 0 && !output.destroyed && !signal.aborted && !output.write(bytes)) {
    await new Promise<void>((resolve) => {
      const go = () => {
        output.off('drain', go).off('close', go);
        signal.removeEventListener('abort', go);
        resolve();
      };
      output.on('drain', go).on('close', go);
      signal.addEventListener('abort', go);
    });
  }
  if (output.destroyed || signal.aborted) throw new ShoalError('interrupted', 'the connection has ended');
}

/** As `send`, but waits until the system has taken all of `bytes`, so that the caller may overwrite them. */
export async function sendWhole(output: Writable, bytes: Buffer, signal: AbortSignal): Promise<void> {
  const isSent = await new Promise<boolean>((resolve) => {
    const finish = (failure: unknown) => {
      signal.removeEventListener('abort', finish);
      resolve(!failure);
    };
    signal.addEventListener('abort', finish);
    if (signal.aborted) finish(true);
    else output.write(bytes, finish);
  });
  if (!isSent) throw new ShoalError('interrupted', 'the connection has ended');
}
