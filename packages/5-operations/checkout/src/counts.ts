export interface UpdateCounts {
  readonly updated: number;
  readonly merged: number;
  readonly removed: number;
  readonly unresolved: number;
}

export function describeCounts({ updated, merged, removed, unresolved }: UpdateCounts): string {
  return `${updated} files updated, ${merged} files merged, ${removed} files removed, ${unresolved} files unresolved`;
}
