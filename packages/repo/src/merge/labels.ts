import type { Sides } from '@shoal/delta';
import type { FileMerge } from './versions.ts';

export function markerLabels({ local, base, other }: FileMerge): Sides<string> {
  return { local: local.label, base: base.label, other: other.label };
}
