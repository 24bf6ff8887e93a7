import type { Context } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { INSTABILITIES, obsolescenceOf } from '../obsolescence/obsolescence.ts';
import { evolutionAllows } from '../obsolescence/options.ts';

/** Returns a function that warns of the changesets that have become unstable since. A damaged marker store is found here. */
export function watchInstabilities(repo: Repo, { emit }: Context): () => void {
  const before = obsolescenceOf(repo);
  if (!evolutionAllows(repo.config, 'createmarkers') || !repo.config.get('experimental.evolution.report-instabilities'))
    return () => {};
  return () => {
    const after = obsolescenceOf(repo);
    for (const kind of INSTABILITIES) {
      const count = after[kind].size - before[kind].size;
      if (count > 0) emit({ kind: 'warning', text: `${count} new ${kind} changesets` });
    }
  };
}
