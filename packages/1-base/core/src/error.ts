/** What kind of failure this is. Programs branch on the code; the message is for people. */
export type ErrorCode =
  /** A bad argument, pattern or URL. */
  | 'input'
  /** A revset or pattern that does not parse. */
  | 'parse'
  /** A setting or an hgrc that does not parse. */
  | 'config'
  /** No such repository, revision or file. */
  | 'not-found'
  /** The clone's present state forbids the operation. */
  | 'state'
  | 'locked'
  /** Bytes from a disk or a server break their format or fail their hash. */
  | 'corrupt'
  | 'unsupported'
  /** A path or URL that would reach outside where it belongs. */
  | 'unsafe'
  /** The connection failed or dropped. Trying again may help. */
  | 'network'
  /** The server understood and refused. Trying again will not help. */
  | 'remote'
  | 'io'
  | 'interrupted';

export interface ErrorDetails {
  /** What to do next. */
  readonly hint?: string | undefined;
  /** Whether the hint is about the operation and not the cause, so that it holds after Ctrl-C too. */
  readonly isHintForAnyCause?: boolean;
  readonly cause?: unknown;
  /**
   * What hg has here and shoal lacks. The command goes to hg if it has not yet printed or changed anything. With the code
   * `parse` it is a name that only an extension can have.
   */
  readonly hgFeature?: string | undefined;
  /** For `ui.detailed-exit-code`, where `code` does not settle it. */
  readonly exitKind?: 'hook' | 'cancelled' | 'general' | undefined;
}

/** The one error type that packages throw on purpose. */
export class ShoalError extends Error {
  override readonly name = 'ShoalError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  declare readonly isHintForAnyCause?: true;
  declare readonly hgFeature?: ErrorDetails['hgFeature'];
  declare readonly exitKind?: ErrorDetails['exitKind'];

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    if (details.isHintForAnyCause) this.isHintForAnyCause = true;
    if (details.hgFeature) this.hgFeature = details.hgFeature;
    if (details.exitKind) this.exitKind = details.exitKind;
  }
}

/** The error for something that hg has and shoal lacks. */
export function onlyInHg(feature: string): ShoalError {
  return new ShoalError('unsupported', `shoal has no ${feature}`, {
    hint: 'hg has it; shoal hands such a command to an installed hg',
    hgFeature: feature,
  });
}

/** The error of a command that Ctrl-C or a signal has stopped. */
export function interruptedError(hint?: string): ShoalError {
  return new ShoalError('interrupted', 'interrupted!', { hint });
}

export function isShoalError(error: unknown, ...codes: ErrorCode[]): error is ShoalError {
  return error instanceof ShoalError && (codes.length === 0 || codes.includes(error.code));
}

/** Runs `call`, and gives `undefined` where it fails with `code`. */
export function ignoringError<Result>(code: ErrorCode, call: () => Result): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (isShoalError(error, code)) return undefined;
    throw error;
  }
}

/** Whether `error` comes from a system call, and has one of `codes` (`ENOENT`, ...) if any are given. */
export function isSystemError(error: unknown, ...codes: string[]): error is NodeJS.ErrnoException {
  if (!(error instanceof Error) || !('syscall' in error) || !('code' in error)) return false;
  return codes.length === 0 || codes.includes(String(error.code));
}

/** The cause in plain words: "No space left on device" for `ENOSPC: no space left on device, write`. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const words = isSystemError(error) ? /^[A-Z0-9]+: ([^,]+)/.exec(error.message)?.[1] : undefined;
  return words === undefined ? error.message : words.charAt(0).toUpperCase() + words.slice(1);
}

export function diskFullHint(error: unknown): string | undefined {
  return isSystemError(error, 'ENOSPC', 'EDQUOT') ? 'free some space and run the command again' : undefined;
}

/**
 * Turns a failed system call into an `io` error that names its file, and Node's "string too long" into an error that
 * gives the limit. Other errors pass through.
 */
export function explainSystemError(error: unknown, file?: string): unknown {
  // A `using` clean-up failed after another error. The original error, in `suppressed`, explains both.
  if (error instanceof Error && 'suppressed' in error) return explainSystemError(error.suppressed, file);
  if (isStringTooLong(error)) {
    return new ShoalError(
      'unsupported',
      'a file or an output is larger than 512 MB, the limit for a text in one piece',
      {
        hint: 'leave large files out with -X, or do without a template or a graph',
        cause: error,
      },
    );
  }
  if (!isSystemError(error)) return error;
  const where = file ?? error.path;
  return new ShoalError('io', describeError(error) + (where === undefined ? '' : `: '${where}'`), {
    hint: diskFullHint(error),
    cause: error,
  });
}

/** `thrown` with another hint, for an operation that knows better than the failed step how to go on. A recovery comes first. */
export function withHint(thrown: unknown, hint: string): unknown {
  const error = explainSystemError(thrown);
  return isShoalError(error) && !error.hint?.includes('shoal recover')
    ? new ShoalError(error.code, error.message, {
        hint,
        isHintForAnyCause: true,
        cause: error,
        exitKind: error.exitKind,
      })
    : error;
}

/** `error` with the place of its cause, such as `FILE:LINE`, before its message. Any other kind of error passes through. */
export function withSource(error: unknown, source: string): unknown {
  if (!isShoalError(error)) return error;
  const { code, message, hint, hgFeature } = error;
  return new ShoalError(code, `${source}: ${message}`, { hint, hgFeature, cause: error });
}

function isStringTooLong(error: unknown): boolean {
  if (error instanceof RangeError && error.message === 'Invalid string length') return true;
  return error instanceof Error && 'code' in error && error.code === 'ERR_STRING_TOO_LONG';
}

/** An error as plain data, to cross to another thread or process. */
export interface PlainError {
  readonly code: ErrorCode;
  readonly message: string;
  readonly hint: string | undefined;
}

export function toPlainError({ code, message, hint }: ShoalError): PlainError {
  return { code, message, hint };
}

export function fromPlainError({ code, message, hint }: PlainError): ShoalError {
  return new ShoalError(code, message, { hint });
}
