const WARM_UP_MS = 1000;
const SLOW_MS = 10_000;
const ENOUGH_MS = 4000;
export const FEWEST_RUNS = 3;
const MOST_RUNS = 15;

export async function repeat<T>(runs: number, trial: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < runs) results.push(await trial());
  return results;
}

/** Warms a trial up, and then runs it several times. One that proves slow needs no warm-up, and runs `slowRuns` times. */
export async function repeatWarm<T>(slowRuns: number, trial: () => Promise<T>): Promise<T[]> {
  const began = performance.now();
  const first = await trial();
  if (since(began) > SLOW_MS) return [first, ...(await repeat(slowRuns - 1, trial))];
  while (since(began) < WARM_UP_MS) await trial();

  const warm = performance.now();
  const results = await repeat(Math.max(FEWEST_RUNS, slowRuns), trial);
  while (results.length < MOST_RUNS && since(warm) < ENOUGH_MS) results.push(await trial());
  return results;
}

function since(start: number): number {
  return performance.now() - start;
}
