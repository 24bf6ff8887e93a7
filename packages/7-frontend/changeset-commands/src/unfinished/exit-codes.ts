import type { GraftOutcome } from '@shoal/graft';
import { FAILURE, type Terminal } from '@shoal/terminal';

export function graftExitCode(terminal: Terminal, outcome: GraftOutcome): number {
  if (outcome !== 'conflicts') return outcome === 'done' ? 0 : FAILURE;
  terminal.warn("abort: unresolved conflicts, can't continue", 'ui.error');
  terminal.warn("(use 'shoal resolve' and 'shoal graft --continue')", 'ui.error');
  return 1;
}
