import { type Context, ShoalError } from '@shoal/core';

/** Asks until the answer is a key of `answers`, whose values are the help that `?` prints. The default is `y`. */
export function askWithHelp(
  question: string,
  answers: Readonly<Record<string, string>>,
  context: Context,
  afterEachAnswer = '',
): string {
  const explained = Object.entries({ ...answers, '?': 'show this help' });
  const keys = explained.map(([key]) => key);
  for (;;) {
    const answer = context.choose?.(`${question} [${keys.join('').replace('y', 'Y')}]`, keys, 'y') ?? 'y';
    context.dialog?.write(afterEachAnswer);
    if (answer !== '?') return answer;
    for (const [key, help] of explained) context.dialog?.write(`${key} - ${help}\n`);
  }
}

export function userQuit(): ShoalError {
  return new ShoalError('input', 'user quit', { exitKind: 'cancelled' });
}

/** For a command that would otherwise take every default answer, and so every change. */
export function refuseNonInteractive({ dialog }: Context): void {
  if (!dialog?.isInteractive()) throw new ShoalError('input', 'running non-interactively');
}
