/** Which packs an incremental repack merges. Everything here is a pure function of sizes and settings. */

export interface GenerationSettings {
  /** The sizes that separate the generations, in any order. A pack belongs to the largest size that it exceeds. */
  readonly generations: readonly number[];
  /** A generation with more packs than this is full. */
  readonly genCountLimit: number;
  readonly maxRepackPacks: number;
  /** Larger packs are left alone. */
  readonly repackMaxPackSize: number;
  /** No further pack is chosen once the chosen ones total this many bytes. */
  readonly repackSizeLimit: number;
  /** With more packs than this, the smallest are merged whatever their generation. 0: no limit. */
  readonly maxPackCount: number;
}

export interface Generation<Pack> {
  /** Its packs are larger than this. */
  readonly above: number;
  /** Smallest first. */
  readonly packs: readonly Pack[];
}

interface Sized {
  readonly size: number;
}

/** Merging fewer would hardly reduce their number, so this many are taken whatever the limits. */
const MIN_MERGED = 3;

/** Groups packs by generation, starting with the generation of the largest packs. */
export function byGeneration<Pack extends Sized>(
  packs: readonly Pack[],
  bounds: readonly number[],
): Generation<Pack>[] {
  const floors = [...new Set([...bounds, 0])].sort((a, b) => b - a);
  const sorted = packs.toSorted((a, b) => a.size - b.size);
  return floors.map((above) => ({
    above,
    packs: sorted.filter(({ size }) => (floors.find((floor) => size > floor) ?? 0) === above),
  }));
}

/** The packs to merge, smallest first. None if there is nothing to gain. */
export function choosePacks<Pack extends Sized>(packs: readonly Pack[], settings: GenerationSettings): Pack[] {
  const eligible = packs.filter(({ size }) => size <= settings.repackMaxPackSize).sort((a, b) => a.size - b.size);
  const full = byGeneration(eligible, settings.generations).find(({ packs }) => packs.length > settings.genCountLimit);
  const chosen = new Set<Pack>();
  let total = 0;
  for (const pack of full?.packs ?? []) {
    if (chosen.size >= MIN_MERGED && (total >= settings.repackSizeLimit || chosen.size >= settings.maxRepackPacks))
      break;
    chosen.add(pack);
    total += pack.size;
  }
  // Merging n packs leaves one in their place.
  const countAfter = () => packs.length - Math.max(chosen.size - 1, 0);
  for (const pack of eligible) if (settings.maxPackCount > 0 && countAfter() > settings.maxPackCount) chosen.add(pack);
  return chosen.size < 2 ? [] : eligible.filter((pack) => chosen.has(pack));
}
