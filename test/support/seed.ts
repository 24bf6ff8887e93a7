/** Options for `fc.assert`: the same quick cases on every run, unless `SEED` or `RUNS` asks for others. */
export function seeded(numRuns = 200) {
  return { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? numRuns) };
}
