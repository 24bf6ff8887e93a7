import type { Socket } from 'node:net';
import { type Context, fromPlainError, throwIfInterrupted } from '@shoal/core';
import { type Address, type Sighting, secureFolder } from '../protocol/address.ts';
import { encodeFrame, FrameReader } from '../protocol/frames.ts';
import { isolationOf } from '../protocol/isolation.ts';
import { readMounts } from '../protocol/mounts.ts';
import type { Reply, Results } from '../protocol/replies.ts';
import type { Request, RequestKind } from '../protocol/requests.ts';
import { connectTo, meansAbsent } from '../protocol/socket.ts';
import { VERSION } from '../protocol/version.ts';

/** Six missed beats. With the time to connect, that keeps the delay of a command under two seconds. */
const PATIENCE_MS = 1500;

export type Outcome<Result> =
  /** The connection is still open, and is the caller's to end. */
  | { readonly kind: 'answered'; readonly value: Result; readonly socket: Socket }
  /** No daemon has the socket, or one of another version has just given it up. */
  | { readonly kind: 'absent' }
  | { readonly kind: 'silent' }
  /** The daemon may see other files than this process does. */
  | { readonly kind: 'isolated' }
  /** The connection ended before the answer. */
  | { readonly kind: 'lost' };

export function encodeRequest(request: Request): Buffer {
  return encodeFrame([VERSION, request, isolationOf(readMounts('self'))]);
}

/** Makes one request on a connection of its own. An error that the daemon reports is thrown. */
export async function call<Kind extends RequestKind>(
  address: Address | Sighting,
  request: Request & { readonly kind: Kind },
  { signal, emit }: Context,
  patienceMs = PATIENCE_MS,
): Promise<Outcome<Results[Kind]>> {
  throwIfInterrupted(signal);
  secureFolder(address);
  const socket = connectTo(address);
  socket.write(encodeRequest(request));
  // The daemon takes the end of the input as a cancellation, and answers once it has kept what had arrived.
  const cancel = () => socket.end();
  signal.addEventListener('abort', cancel);
  const topics = new Set<string>();
  let outcome: Outcome<Results[Kind]> | undefined;
  try {
    outcome = await hearOut<Results[Kind]>(socket, patienceMs, (event) => {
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

function hearOut<Result>(socket: Socket, patienceMs: number, emit: Context['emit']): Promise<Outcome<Result>> {
  const frames = new FrameReader<Reply<Result>>();
  let silence: NodeJS.Timeout | undefined;
  return new Promise<Outcome<Result>>((resolve, reject) => {
    silence = setTimeout(() => resolve({ kind: 'silent' }), patienceMs);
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
