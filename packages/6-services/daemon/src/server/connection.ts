import type { Socket } from 'node:net';
import { type Context, isShoalError, ShoalError, toPlainError } from '@shoal/core';
import { type DaemonLog, describeForLog } from '../logging/log.ts';
import { encodeFrame, FrameReader } from '../protocol/frames.ts';
import type { Isolation } from '../protocol/isolation.ts';
import { type DaemonReply, HEARTBEAT_INTERVAL_MS } from '../protocol/replies.ts';
import { type DaemonRequest, parseIsolation, parseOpeningFrame } from '../protocol/requests.ts';
import { VERSION } from '../protocol/version.ts';
import { compareIsolation } from './compare-isolation.ts';

/** Silent connections are closed, so that a suspended command cannot hold a claim, nor an idle socket hold memory. */
const LONGEST_SILENCE_MS = 5000;

export const INSTALL_LOST = 'its program was removed or replaced';

export interface RequestHandler {
  readonly log: DaemonLog;
  /** Whether a command launched the daemon. If so, it can exit safely, because the next command launches another. */
  readonly isOnDemand: boolean;
  readonly hasLostInstall: boolean;
  /** The context's signal aborts when the command cancels or the connection ends. */
  answer(request: DaemonRequest, context: Context): Promise<unknown>;
  retire(reason: string): void;
}

/** A connection from a command, which carries one request. A failure in it affects no other connection. */
export class ClientConnection {
  /** Set while the request is being answered. */
  request: DaemonRequest | undefined;
  /** Settles when the request, if there was one, has been answered. */
  answered: Promise<void> = Promise.resolve();
  private readonly frames = new FrameReader<unknown>();
  private readonly cancellation = new AbortController();
  private opened = false;

  constructor(
    private readonly socket: Socket,
    private readonly handler: RequestHandler,
  ) {
    socket.setTimeout(LONGEST_SILENCE_MS, () => this.request || socket.destroy());
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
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

  /** Closes the connection without an answer, so that the command does the work itself. */
  drop(): void {
    this.socket.destroy();
  }

  private receive(chunk: Buffer): void {
    try {
      // Frames after the first only show that the command is alive.
      for (const message of this.frames.read(chunk)) if (!this.opened) this.open(message);
    } catch (error) {
      this.handler.log.error(`closed a connection: ${describeForLog(error)}`);
      this.drop();
    }
  }

  private open(message: unknown): void {
    this.opened = true;
    const request = parseOpeningFrame(message, VERSION);
    if (request === 'malformed') throw new ShoalError('corrupt', 'a frame is not a request');
    if (request === 'other-version') this.retire('a command of another version came');
    else if (this.handler.hasLostInstall && request.kind !== 'stop') this.retire(INSTALL_LOST);
    else this.admit(request, parseIsolation(message));
  }

  private admit(request: DaemonRequest, theirs: Isolation | undefined): void {
    const isolation = compareIsolation(request, theirs);
    if (isolation === 'same') this.answered = this.answer(request);
    else if (isolation === 'outside' && this.handler.isOnDemand) this.retire('a command came from outside its sandbox');
    else this.send({ kind: 'isolated' });
  }

  private retire(reason: string): void {
    this.handler.retire(reason);
    this.send({ kind: 'retired' });
  }

  private async answer(request: DaemonRequest): Promise<void> {
    this.request = request;
    const beats = setInterval(() => this.send({ kind: 'beat' }), HEARTBEAT_INTERVAL_MS);
    const { signal } = this.cancellation;
    try {
      const value = await this.handler.answer(request, {
        signal,
        emit: (event) => this.send({ kind: 'event', event }),
      });
      this.send({ kind: 'result', value });
    } catch (error) {
      if (!signal.aborted) this.handler.log.error(`${request.kind} failed: ${describeForLog(error)}`);
      if (isShoalError(error)) this.send({ kind: 'error', error: toPlainError(error) });
      else this.drop();
    } finally {
      clearInterval(beats);
      this.request = undefined;
    }
  }

  private send(reply: DaemonReply<unknown>): void {
    if (this.socket.writable) this.socket.write(encodeFrame(reply));
  }
}
