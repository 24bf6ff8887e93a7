import {
  type Context,
  type FileKey,
  isNode,
  type Node,
  NULL_NODE,
  NULL_REV,
  parseNode,
  type Rev,
  ShoalError,
  toRev,
} from '@shoal/core';
import {
  activeBookmark,
  branchHeads,
  branchTip,
  commonAncestor,
  DRAFT,
  Phases,
  readBookmarks,
  resolveTags,
  tagFiles,
  workingBranch,
} from '@shoal/history';
import { type Parents, type RevsetOutside, type RevsetRepo, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Changeset } from '@shoal/revlog';
import { Needs } from '../needs.ts';
import { QueryFiles } from './files.ts';
import { queryOutside } from './outside.ts';

export const WORKING_NODE = parseNode('f'.repeat(NULL_NODE.length), 'wdir()');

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

  readonly needs: Needs;
  readonly files: QueryFiles;
  readonly outside: RevsetOutside;
  private readonly warnings = new Set<string>();
  /** Several predicates ask about one changeset in turn. */
  private lastRead: readonly [Rev, Changeset] | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly emit?: Context['emit'],
  ) {
    this.needs = new Needs(repo);
    this.files = new QueryFiles(repo, this, this.needs);
    this.outside = queryOutside(repo, this.needs);
  }

  revisionCount(): number {
    return this.repo.store.changelog.length;
  }

  parents(rev: Rev): Parents {
    return this.repo.store.changelog.parents(rev);
  }

  node(rev: Rev): Node {
    return this.repo.store.changelog.node(rev);
  }

  changeset(rev: Rev): Changeset {
    if (this.lastRead?.[0] !== rev) this.lastRead = [rev, this.repo.store.changelog.read(rev)];
    return this.lastRead[1];
  }

  commonAncestor(a: Rev, b: Rev): Rev {
    return commonAncestor(this.repo, a, b);
  }

  workingBranch(): string {
    return workingBranch(this.repo);
  }

  aliases(): ReturnType<RevsetRepo['aliases']> {
    return this.repo.config.section('revsetalias');
  }

  warn(text: string): void {
    if (this.warnings.has(text)) return;
    this.warnings.add(text);
    this.emit?.({ kind: 'warning', text });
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

  resolveHex(hex: string): Rev | undefined {
    const [only, ...others] = this.withPrefix(hex);
    return others.length === 0 ? only : undefined;
  }

  private byNumber(name: string): Rev | undefined {
    if (name === String(WORKING_REV)) return WORKING_REV;
    if (!/^(0|-?[1-9]\d*)$/.test(name)) return undefined;
    const position = Number(name) + (name.startsWith('-') ? this.revisionCount() : 0);
    return position >= 0 && position < this.revisionCount() ? toRev(position) : undefined;
  }

  private byPrefix(name: string): Rev | undefined {
    const [only, ...others] = this.withPrefix(name);
    if (others.length > 0) throw new ShoalError('input', `ambiguous revision identifier: ${name}`);
    return only;
  }

  private withPrefix(hex: string): Rev[] {
    if (hex === '') return [];
    return [
      ...this.repo.store.changelog.findPrefix(hex),
      ...(NULL_NODE.startsWith(hex) ? [NULL_REV] : []),
      ...(WORKING_NODE.startsWith(hex) ? [WORKING_REV] : []),
    ];
  }
}

function once<Value>(compute: () => Value): () => Value {
  let result: { readonly value: Value } | undefined;
  return () => {
    result ??= { value: compute() };
    return result.value;
  };
}
