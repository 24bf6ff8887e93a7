/** Waiting for a server that answers 429, or 503 with `Retry-After` (RFC 9110, 10.2.3). */
import type { IncomingMessage } from 'node:http';
import { type Context, type MessageEvent, ShoalError, throwIfInterrupted } from '@shoal/core';
import { closedPeer } from './transport.ts';

const TOO_MANY_REQUESTS = 429;
const UNAVAILABLE = 503;
/** The pause when the server names none, and the least that is taken when it does. Both double with each refusal. */
const GUESSED_PAUSE_MS = 1000;
const LEAST_PAUSE_MS = 5;
const LONGEST_GUESS_MS = 30_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

type ResponseHead = Pick<IncomingMessage, 'statusCode' | 'headers'>;

/** Once this has left a `BusyGate`, the waiting has been done, and to ask again at once would only add to the load. */
export class ServerBusyError extends ShoalError {
  constructor(
    message: string,
    /** How long the server asks its client to wait, if it says. */
    readonly waitMs: number | undefined,
    hint?: string,
  ) {
    super('network', message, { hint });
  }
}

/** Explains a pause, and so is of use only if it is shown at once. */
export class BusyNotice implements MessageEvent {
  readonly kind = 'warning';
  constructor(readonly text: string) {}
}

/** The error for a response that asks for a pause, if this is one. */
export function busyError(head: ResponseHead, message: string): ServerBusyError | undefined {
  const waitMs = retryAfterMs(head);
  const isBusy = head.statusCode === TOO_MANY_REQUESTS || (head.statusCode === UNAVAILABLE && waitMs !== undefined);
  return isBusy ? new ServerBusyError(message, waitMs) : undefined;
}

/** A date counts from the response's own `Date`, because the two machines' clocks may differ. */
function retryAfterMs({ headers }: ResponseHead): number | undefined {
  const written = headers['retry-after']?.trim() ?? '';
  if (/^\d+(?:\.\d+)?$/.test(written)) return Number(written) * 1000;
  const until = parseHttpDate(written);
  return until === undefined ? undefined : Math.max(until - (parseHttpDate(headers.date ?? '') ?? Date.now()), 0);
}

/** All three forms start with the weekday. The oldest names no zone, and means GMT too. */
function parseHttpDate(text: string): number | undefined {
  if (!/^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)/.test(text)) return undefined;
  const time = Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
  return Number.isNaN(time) ? undefined : time;
}

export interface BusyLimits {
  /** How many pauses in a row are taken at the server's word, and how many when it names no time. */
  readonly askedPauses: number;
  readonly guessedPauses: number;
  /** How long the pauses in a row may last together. Zero means no limit. */
  readonly seconds: number;
}

/** Holds back all the requests of one client while its server has asked for a pause. */
export class BusyGate {
  private readonly closing = new AbortController();
  private opensAtMs = 0;
  /** The pauses since the last success. */
  private streak = { pauses: 0, waitedMs: 0 };
  /** Tells the requests that went out together, whose refusals count as one. */
  private round = 0;

  constructor(private readonly limits: BusyLimits) {}

  /** Runs `attempt`, and again after a pause each time that it throws a `ServerBusyError`, within the limits. */
  async run<Result>(context: Context, attempt: () => Promise<Result>): Promise<Result> {
    for (;;) {
      while (performance.now() < this.opensAtMs) await this.sleep(context.signal);
      const { round } = this;
      try {
        const result = await attempt();
        this.streak = { pauses: 0, waitedMs: 0 };
        return result;
      } catch (error) {
        if (!(error instanceof ServerBusyError)) throw error;
        this.pause(error, round === this.round, context);
      }
    }
  }

  close(): void {
    this.closing.abort();
  }

  private pause({ message, waitMs }: ServerBusyError, isFirstOfRound: boolean, context: Context): void {
    const { askedPauses, guessedPauses, seconds } = this.limits;
    const { pauses, waitedMs } = this.streak;
    const least = Math.min((waitMs === undefined ? GUESSED_PAUSE_MS : LEAST_PAUSE_MS) * 2 ** pauses, LONGEST_GUESS_MS);
    const delayMs = isFirstOfRound ? Math.max(waitMs ?? 0, least) : (waitMs ?? 0);
    const now = performance.now();
    const addedMs = Math.max(now + delayMs - Math.max(this.opensAtMs, now), 0);
    if (seconds > 0 && waitedMs + addedMs > seconds * 1000) {
      const hint = `the server is busy, and a wait of ${inSeconds(waitedMs + addedMs)} is more than shoal.timeout allows`;
      throw new ServerBusyError(message, waitMs, hint);
    }
    if (isFirstOfRound && pauses >= (waitMs === undefined ? guessedPauses : askedPauses)) {
      const hint = `the server is still busy after ${inSeconds(waitedMs)}; try again later`;
      throw new ServerBusyError(message, waitMs, pauses > 0 ? hint : 'the server is busy; try again later');
    }
    this.opensAtMs = Math.max(this.opensAtMs, now + delayMs);
    this.streak = { pauses: pauses + Number(isFirstOfRound), waitedMs: waitedMs + addedMs };
    if (!isFirstOfRound) return;
    this.round++;
    const text = `${message}; trying again in ${inSeconds(delayMs)}`;
    context.emit(delayMs < GUESSED_PAUSE_MS ? { kind: 'note', text } : new BusyNotice(text));
  }

  private async sleep(interruption: AbortSignal): Promise<void> {
    const { setTimeout } = process.getBuiltinModule('node:timers/promises');
    const signal = AbortSignal.any([interruption, this.closing.signal]);
    await setTimeout(Math.min(this.opensAtMs - performance.now(), LONGEST_TIMER_MS), undefined, { signal }).catch(
      () => {
        throwIfInterrupted(interruption);
        throw closedPeer();
      },
    );
  }
}

function inSeconds(ms: number): string {
  const seconds = Math.round(ms / 1000);
  return `${seconds} second${seconds === 1 ? '' : 's'}`;
}
