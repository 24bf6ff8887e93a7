export interface Limits {
  readonly bytes: number;
  /** Entries from before this time go. */
  readonly sinceMs: number;
}

export interface SizedEntry {
  readonly id: number;
  readonly timeMs: number;
  readonly bytes: number;
  readonly objects: readonly string[];
}

export interface Kept {
  readonly entries: readonly SizedEntry[];
  readonly objects: ReadonlySet<string>;
  readonly bytes: number;
}

/**
 * Chooses what stays: the newest entry whatever its size, and the run of earlier ones that fits, with their objects.
 * `entries` come newest first. The objects in `pinned` stay in any case.
 */
export function planExpiry(
  entries: readonly SizedEntry[],
  pinned: readonly string[],
  sizeOf: (object: string) => number,
  limits: Limits,
): Kept {
  const objects = new Set(pinned);
  const total = (names: Iterable<string>) => [...names].reduce((sum, name) => sum + sizeOf(name), 0);
  let bytes = total(objects);
  const kept: SizedEntry[] = [];
  for (const entry of entries) {
    const fresh = new Set(entry.objects.filter((name) => !objects.has(name)));
    const withIt = bytes + entry.bytes + total(fresh);
    if (kept.length > 0 && (withIt > limits.bytes || entry.timeMs < limits.sinceMs)) break;
    kept.push(entry);
    bytes = withIt;
    for (const name of fresh) objects.add(name);
  }
  return { entries: kept, objects, bytes };
}
