import { type Context, explainSystemError, ShoalError, throwIfInterrupted } from '@shoal/core';
import type { CallOptions } from '../call.ts';

/** Runs one call, so that whatever is foreseen comes out as a `ShoalError`. */
export async function withContext<Result>(
  options: CallOptions,
  work: (context: Context) => Promise<Result>,
): Promise<Result> {
  const context = contextOf(options);
  try {
    throwIfInterrupted(context.signal);
    return await work(context);
  } catch (error) {
    throw explainSystemError(error);
  }
}

export function contextOf({ signal = new AbortController().signal, onProgress, onMessage }: CallOptions): Context {
  return {
    signal,
    emit(event) {
      if (event.kind === 'warning' || event.kind === 'status') onMessage?.(event.text, event.kind);
      if (event.kind === 'progress')
        onProgress?.({ topic: event.topic, unit: event.unit, done: event.done, total: event.total });
    },
  };
}

/** A program without types must not have a misspelt option ignored. */
export function refuseUnknown<Options extends object>(options: Options, known: readonly (keyof Options)[]): void {
  const names = new Set<PropertyKey>(known);
  const unknown = Object.keys(options).find((name) => !names.has(name));
  if (unknown !== undefined) throw new ShoalError('input', `unknown option '${unknown}'`);
}

export const CALL_OPTIONS = ['signal', 'onProgress', 'onMessage'] as const;
