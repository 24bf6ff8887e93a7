import { type Context, type Rev, ShoalError, shortNode, toRev } from '@shoal/core';
import {
  DRAFT,
  obsolescenceOf,
  Phases,
  RepoView,
  readMarkers,
  SECRET,
  type TransactionVariables,
} from '@shoal/history';
import { deferHooks, hasHooks, type Repo, runHooks } from '@shoal/repo';
import type { AppliedChangegroup } from './apply.ts';

export interface AddedChangesets {
  readonly changesets: number;
  /** How many more open heads there are now. The first one of an empty repository does not count. */
  readonly addedHeads: number;
}

/**
 * Runs the hooks and prints the messages for a changegroup from a server, a bundle or a push. It notes the state of the
 * repository, so create it before the changegroup is applied.
 */
export class ChangegroupReceiver {
  readonly first: Rev;
  private readonly headsBefore: ReadonlySet<Rev>;
  private readonly unpublishedBefore: readonly Rev[];
  private readonly markersBefore: number;
  private readonly obsoleteBefore: ReadonlySet<Rev>;
  private variables: TransactionVariables = {};

  constructor(
    private readonly repo: Repo,
    private readonly origin: { readonly source: string; readonly url: string },
    private readonly context: Context,
  ) {
    this.first = toRev(repo.store.changelog.length);
    this.markersBefore = readMarkers(repo).size;
    this.obsoleteBefore = obsolescenceOf(repo).obsolete;
    this.headsBefore = new Set(new RepoView(repo, 'all').heads());
    this.unpublishedBefore = [...new Phases(repo).unpublished()];
  }

  /** Runs `apply` between the hooks that may refuse the changesets. */
  async applyWithHooks(
    variables: TransactionVariables,
    apply: () => Promise<AppliedChangegroup>,
  ): Promise<AppliedChangegroup> {
    const { repo, context, first } = this;
    const { changelog } = repo.store;
    this.variables = Object.assign(variables, this.origin);
    await runHooks(repo, 'prechangegroup', variables, context);
    const received = await apply();
    if (changelog.length === first) return received;
    Object.assign(variables, { node: changelog.node(first), node_last: changelog.node(changelog.tip) });
    await runHooks(repo, 'pretxnchangegroup', variables, context);
    return received;
  }

  /** Reports what the open transaction would add, and throws unless the user accepts it. */
  confirm(received: AppliedChangegroup): void {
    this.report(received, 'pending');
    if (this.context.choose?.('accept incoming changes (yn)?', ['y', 'n'], 'y') === 'n')
      throw new ShoalError('state', 'user aborted', { exitKind: 'general' });
  }

  /** Call this once the transaction has committed. */
  reportCommitted(received: AppliedChangegroup): AddedChangesets {
    const arrived = this.report(received, 'committed');
    if (arrived.changesets > 0) this.deferHooks();
    return arrived;
  }

  private report({ files, revisions }: AppliedChangegroup, state: 'pending' | 'committed'): AddedChangesets {
    const [added, published] = state === 'pending' ? ['adding', 'will be published'] : ['added', 'published'];
    const { repo, first } = this;
    const { changelog } = repo.store;
    const status = (text: string) => this.context.emit({ kind: 'status', text });
    const phases = new Phases(repo);
    const isPushed = this.origin.source === 'serve';
    const changesets = changelog.length - first;
    const addedHeads = changesets > 0 ? this.countAddedHeads() : 0;
    if (changesets + files > 0) {
      const headNote = addedHeads === 0 ? '' : ` (${addedHeads > 0 ? '+' : ''}${addedHeads} heads)`;
      status(`${added} ${changesets} changesets with ${revisions} changes to ${files} files${headNote}`);
    }
    const { obsolete, hidden } = obsolescenceOf(repo);
    const markers = readMarkers(repo).size - this.markersBefore;
    const obsoleted = [...obsolete].filter((rev) => rev < first && !this.obsoleteBefore.has(rev)).length;
    if (markers > 0) status(`${markers} new obsolescence markers`);
    if (obsoleted > 0) status(`${state === 'pending' ? 'obsoleting' : 'obsoleted'} ${obsoleted} changesets`);
    const fresh = Array.from({ length: isPushed ? 0 : changesets }, (_, index) => toRev(first + index));
    const alive = fresh.filter((rev) => !hidden.has(rev));
    const range = [...new Set([...alive.slice(0, 1), ...alive.slice(-1)])].map((rev) => shortNode(changelog.node(rev)));
    if (alive.length > 0) status(`new changesets ${range.join(':')}${describePhases(phases, alive)}`);
    if (alive.length < fresh.length) status(`(${fresh.length - alive.length} other changesets obsolete on arrival)`);
    const unpublished = new Set(phases.unpublished());
    const count = this.unpublishedBefore.filter((rev) => !unpublished.has(rev)).length;
    if (count > 0 && !isPushed) status(`${count} local changesets ${published}`);
    return { changesets, addedHeads };
  }

  private deferHooks(): void {
    const { repo, context, variables } = this;
    const { changelog } = repo.store;
    deferHooks(repo, 'changegroup', variables, context);
    if (!hasHooks(repo.config, 'incoming')) return;
    for (let rev = this.first; rev < changelog.length; rev++) {
      deferHooks(repo, 'incoming', { ...variables, node: changelog.node(rev), node_last: undefined }, context);
    }
  }

  private countAddedHeads(): number {
    const { changelog } = this.repo.store;
    const counted = new RepoView(this.repo, 'all')
      .heads()
      .filter((rev) => this.headsBefore.has(rev) || !changelog.read(rev).closesBranch);
    return counted.length - Math.max(this.headsBefore.size, 1);
  }
}

function describePhases(phases: Phases, fresh: readonly Rev[]): string {
  const count = (phase: number, noun: string) => {
    const total = fresh.filter((rev) => phases.of(rev) === phase).length;
    return total > 0 ? [`${total} ${noun}`] : [];
  };
  const counts = [...count(DRAFT, 'drafts'), ...count(SECRET, 'secrets')];
  return counts.length > 0 ? ` (${counts.join(', ')})` : '';
}
