import { type Context, type Rev, ShoalError } from '@shoal/core';
import { RepoView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestorTest } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';

/** Does what `experimental.auto-publish` asks before a push to a publishing server. `chosen` is as in `findOutgoing`. */
export async function checkAutoPublish(
  repo: Repo,
  peer: Peer,
  chosen: readonly Rev[] | undefined,
  context: Context,
): Promise<void> {
  const policy = repo.config.get('experimental.auto-publish');
  if (policy === 'publish' || !(await peer.listKeys('phases', context)).has('publishing')) return;
  const served = new RepoView(repo, 'served');
  const isChosen = chosen ? ancestorTest(repo.store.changelog, chosen) : () => true;
  const count = [...served.phases.unpublished()].filter((rev) => served.has(rev) && isChosen(rev)).length;
  if (count === 0) return;
  if (policy === 'abort') {
    throw new ShoalError('state', `push would publish ${count} changesets`, {
      hint: "use --publish or adjust 'experimental.auto-publish' config",
    });
  }
  if (policy === 'warn') context.emit({ kind: 'warning', text: `${count} changesets about to be published` });
  else if (context.choose?.(`push and publish ${count} changesets (yn)?`, ['y', 'n'], 'y') === 'n')
    throw new ShoalError('state', 'user quit', { exitKind: 'cancelled' });
}
