import { didYouMean, ShoalError } from '@shoal/core';

/** The message is printed as it is: hg puts its own name before it, not "abort:". */
export function parseError(problem: string, hint?: string): ShoalError {
  return new ShoalError('parse', `parse error: ${problem}`, { hint });
}

/** The hint is two lines, laid out to be printed inside parentheses. */
export function parseErrorAt(text: string, position: number, problem: string): ShoalError {
  return new ShoalError('parse', `parse error at ${position}: ${problem}`, {
    hint: `${text.replaceAll('\n', ' ')}\n${' '.repeat(position + 1)}^ here`,
  });
}

export function unknownIdentifier(name: string, known: Iterable<string>): ShoalError {
  const details = { hint: didYouMean(name, known), hgFeature: `${name}()` };
  return new ShoalError('parse', `parse error: unknown identifier: ${name}`, details);
}
