/**
 * The log only grows: an undo is an entry that turns another round, and a redo is one that turns an undo round. So the
 * place in the log is worked out from its end.
 */
import type { Entry } from '@shoal/oplog';

export type Direction = 'undo' | 'redo';

export interface Choice {
  readonly entry: Entry;
  /** Newest first. */
  readonly later: readonly Entry[];
}

/** What only another working copy did is listed, but is not for this one to take back. */
export function isPassedOver({ kind, history, working, obstacle }: Entry): boolean {
  return kind === 'outside' && !history && !working && !obstacle;
}

/** `entries` come newest first, and are read no further than needed. As in an editor, a new change ends the redoing. */
export function chooseEntry(entries: Iterable<Entry>, wanted: Direction | number): Choice | undefined {
  const later: Entry[] = [];
  const reverted = new Set<number>();
  for (const entry of entries) {
    const isOpen = !reverted.has(entry.id) && !isPassedOver(entry);
    const direction = entry.kind === 'undo' ? 'redo' : 'undo';
    if (wanted === entry.id || (isOpen && wanted === direction)) return { entry, later };
    if (wanted === 'redo' && !entry.reverts && !isPassedOver(entry)) return undefined;
    if (entry.reverts) reverted.add(entry.reverts.id);
    later.push(entry);
  }
  return undefined;
}

/** The command that an entry did, undid or redid. */
export function subjectOf(entry: Entry): string {
  return entry.reverts?.command ?? entry.command;
}
