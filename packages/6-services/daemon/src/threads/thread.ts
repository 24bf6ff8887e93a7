/**
 * Users' patterns and revsets may run for ever, and a scan for long. So the daemon runs them on threads that it can end,
 * and its main thread always answers.
 */
import { Worker } from 'node:worker_threads';
import { fromPlainError, ShoalError } from '@shoal/core';
import { decodeMessage, encodeMessage } from '../protocol/frames.ts';
import { BUNDLE_FILES } from '../protocol/install.ts';
import type { ThreadCalls, ThreadReply, ThreadRequest } from './calls.ts';

export const THREAD_ARGUMENT = 'daemon thread';

/** These threads make much short-lived garbage and keep little. */
const YOUNG_GENERATION_MB = 4;

type Result<Name extends keyof ThreadCalls> = Awaited<ReturnType<ThreadCalls[Name]>>;

export class DaemonThread implements AsyncDisposable {
  hasEnded = false;
  private readonly pending = new Map<number, (reply: Uint8Array | ShoalError) => void>();
  private lastId = 0;
  private readonly worker = new Worker(BUNDLE_FILES.daemonFile, {
    workerData: THREAD_ARGUMENT,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });

  constructor() {
    let cause = 'it was stopped';
    this.worker.on('message', ([id, reply]: [number, Uint8Array]) => this.pending.get(id)?.(reply));
    this.worker.on('error', (error) => {
      cause = error.message;
    });
    this.worker.on('exit', () => {
      this.hasEnded = true;
      for (const settle of this.pending.values()) settle(new ShoalError('state', `a thread has ended: ${cause}`));
    });
  }

  /** Messages travel as MessagePack, which keeps a `Buffer` one. */
  async call<Name extends keyof ThreadCalls>(
    name: Name,
    ...args: Parameters<ThreadCalls[Name]>
  ): Promise<Result<Name>> {
    if (this.hasEnded) throw new ShoalError('state', 'a thread has ended');
    const id = ++this.lastId;
    this.worker.postMessage(encodeMessage([id, name, args] satisfies ThreadRequest));
    const reply = await new Promise<Uint8Array | ShoalError>((resolve) => this.pending.set(id, resolve));
    this.pending.delete(id);
    if (reply instanceof ShoalError) throw reply;
    const [value, error] = decodeMessage<ThreadReply<Result<Name>>>(reply);
    if (error) throw fromPlainError(error);
    return value;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.worker.terminate();
  }
}
