import { didYouMean, ShoalError } from '@shoal/core';

/** The message is printed as it is: hg puts its own name before it, not "abort:". */
export function parseError(problem: string, hint?: string): ShoalError {
  return new ShoalError('parse', `parse error: ${problem}`, { hint });
}

/** The hint is two lines, laid out to be printed inside parentheses. `newline` stands for each one in `text`. */
export function parseErrorAt(text: string, position: number, problem: string, newline = ' '): ShoalError {
  const inOneLine = (part: string) => part.replaceAll('\n', newline);
  return new ShoalError('parse', `parse error at ${position}: ${problem}`, {
    hint: `${inOneLine(text)}\n${' '.repeat(inOneLine(text.slice(0, position).padEnd(position)).length + 1)}^ here`,
  });
}

export function unknownIdentifier(name: string, known: Iterable<string>): ShoalError {
  const details = { hint: didYouMean(name, known), hgFeature: `${name}()` };
  return new ShoalError('parse', `parse error: unknown identifier: ${name}`, details);
}
