import { isNode, type Node, NULL_NODE, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import {
  branchHeadsWithout,
  branchTip,
  dropAncestors,
  isDivergent,
  Phases,
  readBookmarks,
  repoHeads,
  resolveTags,
  SECRET,
  TAGS_FILE,
} from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Changelog } from '@shoal/revlog';
import { Names } from '@shoal/select';

/** The history as clients may see it: without secret changesets, or others that `server.view` hides. */
export class View {
  readonly phases: Phases;
  private readonly changelog: Changelog;
  private readonly hidden: ReadonlySet<Rev>;

  constructor(private readonly repo: Repo) {
    this.changelog = repo.store.changelog;
    this.phases = new Phases(repo);
    this.hidden = new Set(hiddenRevisions(repo, this.phases));
  }

  get hasSecrets(): boolean {
    return this.hidden.size > 0;
  }

  shows(rev: Rev): boolean {
    return rev < this.changelog.length && !this.hidden.has(rev);
  }

  find(node: Node): Rev | undefined {
    const rev = this.changelog.find(node);
    return rev !== undefined && this.shows(rev) ? rev : undefined;
  }

  /** As `find`, for a node that must be shown. */
  rev(node: Node): Rev {
    const rev = this.find(node);
    if (rev === undefined) throw new ShoalError('not-found', `unknown revision '${node}'`);
    return rev;
  }

  /** Oldest first. */
  heads(): Rev[] {
    const heads = repoHeads(this.repo);
    return this.hasSecrets
      ? this.headsAmong([...heads, ...[...this.hidden].flatMap((rev) => this.changelog.parents(rev))])
      : heads;
  }

  /** As the protocol has them: newest first, and null for none. */
  headNodes(): Node[] {
    const nodes = this.heads().map((rev) => this.changelog.node(rev));
    return nodes.length > 0 ? nodes.reverse() : [NULL_NODE];
  }

  branchHeads(): Map<string, Rev[]> {
    return branchHeadsWithout(this.repo, this.hidden);
  }

  bookmarks(): Map<string, Rev> {
    return new Map([...readBookmarks(this.repo)].filter(([name, rev]) => this.shows(rev) && !isDivergent(name)));
  }

  /** What `name` may stand for, in hg's order of precedence. There are several only for an ambiguous prefix. */
  lookup(name: string): Rev[] {
    const shown = (rev: Rev | undefined) => (rev !== undefined && this.shows(rev) ? rev : undefined);
    if (name === 'null') return [NULL_REV];
    if (name === 'tip') return [this.heads().at(-1) ?? NULL_REV];
    const position = /^(0|-?[1-9]\d*)$/.test(name)
      ? Number(name) + (name.startsWith('-') ? this.changelog.length : 0)
      : -1;
    if (position >= 0 && position < this.changelog.length) return [toRev(position)].filter((rev) => this.shows(rev));
    const named =
      shown(name === '.' ? this.repo.workingParents()[0] : undefined) ??
      (isNode(name) ? this.find(name) : undefined) ??
      this.bookmarks().get(name) ??
      shown(this.tags().get(name)) ??
      branchTip(this.repo, this.branchHeads().get(name));
    if (named !== undefined) return [named];
    return this.changelog.findPrefix(name, this.hidden.size + 2).filter((rev) => this.shows(rev));
  }

  private tags(): ReadonlyMap<string, Rev> {
    const { repo } = this;
    if (!this.hasSecrets) return new Names(repo).tags();
    const files = this.heads().flatMap((rev) => repo.manifest(rev).get(TAGS_FILE) ?? []);
    return resolveTags(
      repo,
      files.flatMap((key) => repo.files.read(key) ?? []),
    );
  }

  private headsAmong(revs: readonly Rev[]): Rev[] {
    const heads = new Set(revs.filter((rev) => rev !== NULL_REV && this.shows(rev)).sort((a, b) => a - b));
    dropAncestors(this.changelog, heads);
    return [...heads];
  }
}

function hiddenRevisions({ config, store }: Repo, phases: Phases): Rev[] {
  const unpublished = [...phases.unpublished()];
  const view = config.get('server.view');
  if (view === 'immutable') return unpublished;
  if (view !== 'base') return unpublished.filter((rev) => phases.of(rev) >= SECRET);
  const first = unpublished.reduce((lowest: number, rev) => Math.min(lowest, rev), store.changelog.length);
  return Array.from({ length: store.changelog.length - first }, (_, offset) => toRev(first + offset));
}
