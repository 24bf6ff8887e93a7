/** The bundle2 parts that carry output and errors to the user. */
import { decodeText, encodeText, isShoalError, type ShoalError } from '@shoal/core';
import { LONGEST_PARAMETER, type NewPart } from '@shoal/wire';
import type { WireCall } from '../call.ts';

const ELLIPSIS = '...';

export function outputParts(call: WireCall): NewPart[] {
  const output = call.takeOutput();
  return output === '' ? [] : [{ type: 'output', payload: [encodeText(output)] }];
}

export function errorPart({ message, hint }: ShoalError, type = 'error:abort'): NewPart {
  return { type, parameters: { message: cutToFit(message), ...(hint && { hint: cutToFit(hint) }) } };
}

/** The parts that `make` gives, or else one with the reason why the request is refused. */
export async function partsOrError(make: () => Promise<NewPart[]>): Promise<NewPart[]> {
  try {
    return await make();
  } catch (error) {
    if (!isShoalError(error, 'input', 'parse', 'not-found', 'state', 'unsupported')) throw error;
    return [errorPart(error)];
  }
}

function cutToFit(text: string): string {
  const bytes = encodeText(text);
  return bytes.length <= LONGEST_PARAMETER
    ? text
    : decodeText(bytes.subarray(0, LONGEST_PARAMETER - ELLIPSIS.length)) + ELLIPSIS;
}
