import { isExtensionEnabled } from '@shoal/config';
import {
  type Context,
  type FileKey,
  ignoringError,
  type Node,
  NULL_NODE,
  NULL_REV,
  parseNode,
  type Rev,
  ShoalError,
} from '@shoal/core';
import {
  activeBookmark,
  bookmarksIn,
  ChangesetIndex,
  commonAncestor,
  defaultUser,
  hiddenRevisionError,
  LinkRevs,
  lookUpSymbol,
  phaseName,
  RepoView,
  resolveTags,
  tagFiles,
  tagFinder,
  workingBranch,
} from '@shoal/history';
import {
  type ChangesetSearch,
  type ParentRevs,
  queryRevisions,
  type RevSet,
  type RevsetEvolution,
  type RevsetExternalData,
  type RevsetRepo,
  WORKING_REV,
} from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Changeset } from '@shoal/revlog';
import { QueryFetchQueue } from '../fetch-queue.ts';
import { revsetEvolution } from './evolution.ts';
import { revsetExternals } from './externals.ts';
import { RevsetFileContext } from './file-context.ts';

export const WORKING_NODE = parseNode('f'.repeat(NULL_NODE.length), 'wdir()');

/**
 * Answers the questions that the revset evaluator asks about a repository. Bookmarks, tags and branch heads are read
 * once and kept, so an instance must serve only one query.
 */
export class RevsetContext implements RevsetRepo {
  /** Revisions of `.hgtags` that were needed but are not cached. Their tags were left out. */
  readonly missingTagFiles: FileKey[] = [];

  readonly workingParents = once(() => this.repo.workingParents());
  readonly bookmarks = once(() => bookmarksIn(this.view));
  readonly activeBookmark = once(() => activeBookmark(this.repo));
  readonly branchHeads = once(() => this.view.branchHeads());

  readonly unpublished = once(() => {
    const { view } = this;
    const revs = [...view.phases.unpublished()].filter((rev) => view.has(rev));
    return new Map(revs.map((rev) => [rev, phaseName(view.phases.of(rev))] as const));
  });

  readonly tags = once(() => resolveTags(this.view, this.tagTexts()));
  private readonly findTags = once(() => tagFinder(this.view, this.tagTexts()));

  private readonly tagTexts = once(() => {
    const texts: Buffer[] = [];
    for (const key of tagFiles(this.view)) {
      const text = this.repo.files.read(key);
      if (text) texts.push(text);
      else this.missingTagFiles.push(key);
    }
    return texts;
  });

  readonly working: RevsetRepo['working'] = {
    user: () => defaultUser(this.repo.config, { emit: () => undefined }),
    lowestPhase: () => this.repo.config.get('phases.new-commit'),
    changed: (change) => this.files.filesets.changedInWorkingCopy(change),
  };

  readonly fetchQueue: QueryFetchQueue;
  readonly files: RevsetFileContext;
  readonly evolution: RevsetEvolution;
  readonly external: RevsetExternalData;
  private readonly repo: Repo;
  private readonly index: ChangesetIndex;
  private isDisambiguating = false;
  private readonly warnings = new Set<string>();
  /** The last changeset read is kept, because several predicates ask about the same one in turn. */
  private lastRead: readonly [Rev, Changeset] | undefined;

  constructor(
    private readonly view: RepoView,
    private readonly emit?: Context['emit'],
  ) {
    this.repo = view.repo;
    this.fetchQueue = new QueryFetchQueue(view.repo);
    this.index = new ChangesetIndex(view.repo);
    this.files = new RevsetFileContext(view, this, this.fetchQueue, new LinkRevs(view.repo, this.index));
    this.evolution = revsetEvolution(view);
    this.external = revsetExternals(view, this.fetchQueue);
  }

  tip(): Rev {
    return this.view.tip;
  }

  filteredRevs(): ReadonlySet<Rev> {
    return this.view.filteredRevs;
  }

  parents(rev: Rev): ParentRevs {
    return this.repo.store.changelog.parents(rev);
  }

  node(rev: Rev): Node {
    return this.repo.store.changelog.node(rev);
  }

  changeset(rev: Rev): Changeset {
    if (this.lastRead?.[0] !== rev) this.lastRead = [rev, this.repo.store.changelog.read(rev)];
    return this.lastRead[1];
  }

  search(search: ChangesetSearch): RevSet {
    const found = this.index.search(search);
    return this.view.isFiltered ? found.filter((rev) => this.view.has(rev)) : found;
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

  resolveSymbol(name: string): Rev | undefined {
    if (name === String(WORKING_REV)) return WORKING_REV;
    const { workingParents, bookmarks, branchHeads, findTags } = this;
    const rev = lookUpSymbol(this.view, { workingParents, bookmarks, branchHeads, tags: findTags }, name);
    return rev === 'filtered' ? undefined : (rev ?? this.byPrefix(name));
  }

  unknownSymbol(name: string): ShoalError {
    const { repo, view } = this;
    const rev = view.isFiltered
      ? ignoringError('input', () => new RevsetContext(new RepoView(repo, 'all')).resolveSymbol(name))
      : undefined;
    if (rev !== undefined) return hiddenRevisionError(repo, name, rev);
    const extension = ['topic', 'remotenames'].find((other) => isExtensionEnabled(repo.config, other));
    return new ShoalError('not-found', `unknown revision '${name}'`, {
      hgFeature: extension && `a name of ${extension}`,
    });
  }

  resolveHex(hex: string): Rev | undefined {
    const [only, ...others] = this.withPrefix(hex);
    return others.length === 0 ? only : undefined;
  }

  private byPrefix(name: string): Rev | undefined {
    const [only, ...others] = this.withPrefix(name);
    if (others.length === 0) return only;
    const [preferred, ...rivals] = this.preferredWithPrefix(name.replace(/^x/, ''));
    if (preferred !== undefined && rivals.length === 0) return preferred;
    throw new ShoalError('input', `ambiguous revision identifier: ${name}`);
  }

  private preferredWithPrefix(hex: string): Rev[] {
    const revset = this.repo.config.get('experimental.revisions.disambiguatewithin');
    // The revset may itself hold an ambiguous prefix.
    if (revset === undefined || this.isDisambiguating) return [];
    this.isDisambiguating = true;
    try {
      const preferred = queryRevisions(this, [revset], { withAliases: true });
      return this.repo.store.changelog.findPrefix(hex, Infinity).filter((rev) => preferred.has(rev));
    } finally {
      this.isDisambiguating = false;
    }
  }

  /** A leading `x` keeps a prefix of digits from being read as a revision number. */
  private withPrefix(written: string): Rev[] {
    if (written === '') return [];
    const hex = written.replace(/^x/, '');
    return [
      ...this.view.findPrefix(hex),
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
