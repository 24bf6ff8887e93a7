import type { Socket } from 'node:net';
import { type Context, isShoalError, ShoalError, toPlainError } from '@shoal/core';
import { explain, type Log } from '../logging/log.ts';
import { encodeFrame, FrameReader } from '../protocol/frames.ts';
import type { Isolation } from '../protocol/isolation.ts';
import { BEAT_INTERVAL_MS, type Reply } from '../protocol/replies.ts';
import { parseIsolation, parseOpening, type Request } from '../protocol/requests.ts';
import { VERSION } from '../protocol/version.ts';
import { compareIsolation } from './admission.ts';

/** A command that is suspended must not hold others up, nor a connection that says nothing hold memory. */
const LONGEST_SILENCE_MS = 5000;

export interface Host {
  readonly log: Log;
  /** Whether a command started it, and so the next would start another. */
  readonly isOnDemand: boolean;
  /** The context's signal aborts when the command cancels or the connection ends. */
  answer(request: Request, context: Context): Promise<unknown>;
  retire(reason: string): void;
}

/** One connection, and so one request. Whatever goes wrong in it ends it alone. */
export class Session {
  /** While it is being answered. */
  request: Request | undefined;
  /** Settles when the request, if there was one, has been answered. */
  answered: Promise<void> = Promise.resolve();
  private readonly frames = new FrameReader<unknown>();
  private readonly cancellation = new AbortController();
  private opened = false;

  constructor(
    private readonly socket: Socket,
    private readonly host: Host,
  ) {
    socket.setTimeout(LONGEST_SILENCE_MS, () => this.request || socket.destroy());
    socket.on('data', (chunk: Buffer) => this.hear(chunk));
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.cancel());
    socket.on('end', () => {
      this.cancel();
      void this.answered.then(() => socket.end());
    });
  }

  cancel(): void {
    this.cancellation.abort();
  }

  /** Ends it with no answer, so that the command does the work itself. */
  drop(): void {
    this.socket.destroy();
  }

  private hear(chunk: Buffer): void {
    try {
      // Frames after the first only show that the command is alive.
      for (const message of this.frames.read(chunk)) if (!this.opened) this.open(message);
    } catch (error) {
      this.host.log.error(`closed a connection: ${explain(error)}`);
      this.drop();
    }
  }

  private open(message: unknown): void {
    this.opened = true;
    const request = parseOpening(message, VERSION);
    if (request === 'malformed') throw new ShoalError('corrupt', 'a frame is not a request');
    if (request === 'other-version') this.retire('a command of another version came');
    else this.admit(request, parseIsolation(message));
  }

  private admit(request: Request, theirs: Isolation | undefined): void {
    const isolation = compareIsolation(request, theirs);
    if (isolation === 'same') this.answered = this.answer(request);
    else if (isolation === 'outside' && this.host.isOnDemand) this.retire('a command came from outside its sandbox');
    else this.send({ kind: 'isolated' });
  }

  private retire(reason: string): void {
    this.host.retire(reason);
    this.send({ kind: 'retired' });
  }

  private async answer(request: Request): Promise<void> {
    this.request = request;
    const beats = setInterval(() => this.send({ kind: 'beat' }), BEAT_INTERVAL_MS);
    const { signal } = this.cancellation;
    try {
      const value = await this.host.answer(request, { signal, emit: (event) => this.send({ kind: 'event', event }) });
      this.send({ kind: 'result', value });
    } catch (error) {
      if (!signal.aborted) this.host.log.error(`${request.kind} failed: ${explain(error)}`);
      if (isShoalError(error)) this.send({ kind: 'error', error: toPlainError(error) });
      else this.drop();
    } finally {
      clearInterval(beats);
      this.request = undefined;
    }
  }

  private send(reply: Reply<unknown>): void {
    if (this.socket.writable) this.socket.write(encodeFrame(reply));
  }
}
