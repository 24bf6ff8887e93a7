import type { Context } from '@shoal/core';
import type { Repo } from '@shoal/repo';

/** As in hg, `remotefilelog.fetchwarning` is shown when one command makes this many fetches. */
const TOO_MANY_FETCHES = 15;

/** Adds a fetch that has ended to the command's totals, whichever process made it. */
export function countFetch({ config, resources }: Repo, files: number, startedMs: number, context: Context): void {
  const { fetched } = resources;
  fetched.files += files;
  fetched.seconds += (performance.now() - startedMs) / 1000;
  const warning = ++fetched.fetches === TOO_MANY_FETCHES && config.get('remotefilelog.fetchwarning');
  if (warning) context.emit({ kind: 'warning', text: warning });
}
