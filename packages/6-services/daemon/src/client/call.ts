import type { Socket } from 'node:net';
import { type Context, fromPlainError, throwIfInterrupted } from '@shoal/core';
import { type DaemonAddress, ensurePrivateFolder } from '../protocol/address.ts';
import { encodeFrame, FrameReader } from '../protocol/frames.ts';
import { isolationOf } from '../protocol/isolation.ts';
import { readMounts } from '../protocol/mounts.ts';
import type { DaemonReply, DaemonResults } from '../protocol/replies.ts';
import type { DaemonRequest, RequestKind } from '../protocol/requests.ts';
import { connectTo, meansAbsent } from '../protocol/socket.ts';
import { VERSION } from '../protocol/version.ts';

/** Six missed heartbeats. With the time to connect, a frozen daemon delays a command by less than two seconds. */
const SILENCE_TIMEOUT_MS = 1500;

export type CallOutcome<Result> =
  /** The socket is still open, and the caller must close it. */
  | { readonly kind: 'answered'; readonly value: Result; readonly socket: Socket }
  /** No daemon listens on the socket, or one of another version has just released it. */
  | { readonly kind: 'absent' }
  | { readonly kind: 'silent' }
  /** The daemon may see other files than this process does. */
  | { readonly kind: 'isolated' }
  /** The connection ended before the answer. */
  | { readonly kind: 'lost' };

export function encodeOpeningFrame(request: DaemonRequest): Buffer {
  return encodeFrame([VERSION, request, isolationOf(readMounts('self'))]);
}

/** Makes one request on a connection of its own. An error that the daemon reports is thrown. */
export async function callDaemon<Kind extends RequestKind>(
  address: DaemonAddress,
  request: DaemonRequest & { readonly kind: Kind },
  { signal, emit }: Context,
  timeoutMs = SILENCE_TIMEOUT_MS,
): Promise<CallOutcome<DaemonResults[Kind]>> {
  throwIfInterrupted(signal);
  ensurePrivateFolder(address);
  const socket = connectTo(address);
  socket.write(encodeOpeningFrame(request));
  // Closing our half of the connection cancels the request. The daemon saves what it has fetched, and then answers.
  const cancel = () => socket.end();
  signal.addEventListener('abort', cancel);
  const topics = new Set<string>();
  let outcome: CallOutcome<DaemonResults[Kind]> | undefined;
  try {
    outcome = await readReplies<DaemonResults[Kind]>(socket, timeoutMs, (event) => {
      if (event.kind === 'progress') topics.add(event.topic);
      if (event.kind === 'progress-end') topics.delete(event.topic);
      emit(event);
    });
    return outcome;
  } finally {
    signal.removeEventListener('abort', cancel);
    for (const topic of topics) emit({ kind: 'progress-end', topic });
    if (outcome?.kind !== 'answered') socket.destroy();
  }
}

function readReplies<Result>(socket: Socket, timeoutMs: number, emit: Context['emit']): Promise<CallOutcome<Result>> {
  const frames = new FrameReader<DaemonReply<Result>>();
  let silence: NodeJS.Timeout | undefined;
  return new Promise<CallOutcome<Result>>((resolve, reject) => {
    silence = setTimeout(() => resolve({ kind: 'silent' }), timeoutMs);
    socket.on('error', (error) => resolve({ kind: meansAbsent(error) ? 'absent' : 'lost' }));
    socket.on('close', () => resolve({ kind: 'lost' }));
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const reply of frames.read(chunk)) {
          if (reply.kind === 'event') emit(reply.event);
          else if (reply.kind === 'result') resolve({ kind: 'answered', value: reply.value, socket });
          else if (reply.kind === 'error') reject(fromPlainError(reply.error));
          else if (reply.kind === 'retired') resolve({ kind: 'absent' });
          else if (reply.kind === 'isolated') resolve(reply);
        }
      } catch {
        resolve({ kind: 'lost' });
      }
      silence?.refresh();
    });
  }).finally(() => {
    clearTimeout(silence);
    silence = undefined;
  });
}
