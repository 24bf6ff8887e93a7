/** The other side of a `DaemonThread`. */
import type { MessagePort } from 'node:worker_threads';
import { explainSystemError, isShoalError, type PlainError, toPlainError } from '@shoal/core';
import { decodeMessage, encodeMessage } from '../protocol/frames.ts';
import { planFetch } from './plan-fetch.ts';
import { CloneWatchers } from './watchers.ts';

export type ThreadCalls = ReturnType<typeof threadCalls>;
export type ThreadRequest = [id: number, name: keyof ThreadCalls, args: readonly unknown[]];
export type ThreadReply<Value> = [value: Value, error?: PlainError];

function threadCalls() {
  const watchers = new CloneWatchers();
  return {
    candidates: watchers.candidates.bind(watchers),
    takeEdits: watchers.takeEdits.bind(watchers),
    readAhead: watchers.readAhead.bind(watchers),
    release: watchers.release.bind(watchers),
    releaseDeleted: watchers.releaseDeleted.bind(watchers),
    planFetch,
  };
}

export function serveThread(port: MessagePort): void {
  const calls = threadCalls();
  port.on('message', async (request: Uint8Array) => {
    const [id, name, args] = decodeMessage<ThreadRequest>(request);
    let reply: ThreadReply<unknown>;
    try {
      reply = [await Reflect.apply(calls[name], undefined, args)];
    } catch (thrown) {
      const error = explainSystemError(thrown);
      if (!isShoalError(error)) throw error;
      reply = [undefined, toPlainError(error)];
    }
    port.postMessage([id, encodeMessage(reply)]);
  });
}
