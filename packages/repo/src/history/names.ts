import { type FileKey, isNode, NULL_NODE, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import type { Parents, RevsetRepo } from '@shoal/query';
import type { Repo } from '../repo.ts';
import { activeBookmark, readBookmarks } from './bookmarks.ts';
import { branchHeads, branchTip } from './branches.ts';
import { DRAFT, Phases } from './phases.ts';
import { resolveTags, tagFiles } from './tags.ts';

/** A repository as revsets see it. Each kind of name is read once, when first asked for, so one instance serves one query. */
export class Names implements RevsetRepo {
  /** Revisions of `.hgtags` that were needed but are not cached. Their tags were left out. */
  readonly missingTagFiles: FileKey[] = [];

  readonly workingParents = once(() => this.repo.workingParents());
  readonly bookmarks = once(() => readBookmarks(this.repo));
  readonly activeBookmark = once(() => activeBookmark(this.repo));
  readonly branchHeads = once(() => branchHeads(this.repo));

  readonly unpublished = once(() => {
    const phases = new Phases(this.repo);
    return new Map(
      [...phases.unpublished()].map((rev) => [rev, phases.of(rev) === DRAFT ? 'draft' : 'secret'] as const),
    );
  });

  readonly tags = once(() => {
    const texts: Buffer[] = [];
    for (const key of tagFiles(this.repo)) {
      const text = this.repo.files.read(key);
      if (text) texts.push(text);
      else this.missingTagFiles.push(key);
    }
    return resolveTags(this.repo, texts);
  });

  constructor(private readonly repo: Repo) {}

  revisionCount(): number {
    return this.repo.store.changelog.length;
  }

  parents(rev: Rev): Parents {
    return this.repo.store.changelog.parents(rev);
  }

  branch(rev: Rev): string {
    return this.repo.store.changelog.read(rev).branch;
  }

  closesBranch(rev: Rev): boolean {
    return this.repo.store.changelog.read(rev).closesBranch;
  }

  date(rev: Rev): number {
    return this.repo.store.changelog.read(rev).date.seconds;
  }

  now(): number {
    return Date.now() / 1000;
  }

  /** In hg's order of precedence. */
  resolveSymbol(name: string): Rev | undefined {
    const { changelog } = this.repo.store;
    if (name === '.') return this.workingParents()[0];
    if (name === 'tip') return changelog.tip;
    if (name === 'null') return NULL_REV;
    return (
      this.byNumber(name) ??
      (isNode(name) ? changelog.find(name) : undefined) ??
      this.bookmarks().get(name) ??
      this.tags().get(name) ??
      branchTip(this.repo, this.branchHeads().get(name)) ??
      this.byPrefix(name)
    );
  }

  private byNumber(name: string): Rev | undefined {
    if (!/^(0|-?[1-9]\d*)$/.test(name)) return undefined;
    const position = Number(name) + (name.startsWith('-') ? this.revisionCount() : 0);
    return position >= 0 && position < this.revisionCount() ? toRev(position) : undefined;
  }

  private byPrefix(name: string): Rev | undefined {
    const nullMatch = name !== '' && NULL_NODE.startsWith(name) ? [NULL_REV] : [];
    const [only, ...others] = [...this.repo.store.changelog.findPrefix(name), ...nullMatch];
    if (others.length > 0) throw new ShoalError('input', `ambiguous revision identifier: ${name}`);
    return only;
  }
}

function once<Value>(compute: () => Value): () => Value {
  let result: { readonly value: Value } | undefined;
  return () => {
    result ??= { value: compute() };
    return result.value;
  };
}
