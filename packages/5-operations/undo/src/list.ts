import { type Entry, OperationLog, pendingEntry } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';

export interface Operation extends Entry {
  /** Whether a later entry has turned it round. */
  readonly isReverted: boolean;
}

/** Newest first. What hg has done since the last entry comes first, with the number that it will get. It writes nothing. */
export function* listOperations(repo: Repo): Generator<Operation> {
  const log = new OperationLog(repo);
  const pending = pendingEntry(repo, log);
  if (pending) yield { ...pending, id: log.nextId(), timeMs: Date.now(), isReverted: false };
  const reverted = new Set<number>();
  for (const entry of log.entries()) {
    if (entry.reverts) reverted.add(entry.reverts.id);
    yield { ...entry, isReverted: reverted.has(entry.id) };
  }
}
