import { fill } from '@shoal/query';
import { columnsOf, isTerminal, STDOUT } from './stream.ts';

/** A label and its text. On a screen that is too narrow, the text goes on below itself and not below the label. */
export function fitRow(label: string, text: string): string {
  const columns = isTerminal(STDOUT) ? columnsOf(STDOUT) : Infinity;
  return label.length + text.length <= columns ? label + text : fill(text, columns, label, ' '.repeat(label.length));
}
