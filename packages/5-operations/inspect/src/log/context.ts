import { isExtensionEnabled, UTF8 } from '@shoal/config';
import { type Context, isNode, isShoalError, type Node, NULL_NODE, NULL_REV, type Rev, shortNode } from '@shoal/core';
import { fetchUnreadable } from '@shoal/files';
import {
  activeBookmark,
  commitDate,
  declaredBookmarks,
  declaredTags,
  defaultUser,
  PHASE_NAMES,
  Phases,
  PUBLIC,
  phaseName,
  type Tag,
  tagFiles,
  visibleView,
  workingBranch,
} from '@shoal/history';
import { compareText, WORKING_REV } from '@shoal/query';
import { type Repo, unresolvedFiles } from '@shoal/repo';
import type { Changeset } from '@shoal/revlog';
import { WORKING_NODE } from '@shoal/select';
import type { DiffRequest } from '../diff/plan.ts';
import { EvolutionLog } from './evolution.ts';
import { ResultCache, TemplateFetchQueue } from './fetch-queue.ts';

/** As hg prints a node: in full only with `--debug`. */
export function displayNode(node: string, isDebug: boolean): string {
  return isDebug || !isNode(node) ? node : shortNode(node);
}

/**
 * The data that one command prints about changesets. Tags and bookmarks are matched by node and phases are read only if
 * asked for, so that the newest changesets cost the same however long the history is. Use it inside
 * `fetchQueue.evaluateRows` or `fetchQueue.evaluate`.
 */
export class LogContext {
  readonly fetchQueue: TemplateFetchQueue;
  private readonly fetchedTags = new ResultCache<Tag[]>('tags');
  private tagsByNode: Map<string, Tag[]> | undefined;
  private bookmarksByNode: Map<string, { name: string }[]> | undefined;
  private evolutionLog: EvolutionLog | undefined;
  private phases: Phases | undefined;
  private marks: Map<string, string> | undefined;
  private childrenByParent: Map<Rev, Rev[]> | undefined;
  private last: { readonly rev: Rev; readonly changeset: Changeset } | undefined;

  constructor(
    readonly repo: Repo,
    readonly context: Context,
    /** Users, messages and names come in this encoding. */
    readonly encoding = UTF8,
  ) {
    this.fetchQueue = new TemplateFetchQueue(repo, context);
  }

  get evolution(): EvolutionLog {
    this.evolutionLog ??= new EvolutionLog(this.repo);
    return this.evolutionLog;
  }

  node(rev: Rev): Node {
    return rev === WORKING_REV ? WORKING_NODE : this.repo.store.changelog.node(rev);
  }

  changeset(rev: Rev): Changeset {
    if (this.last?.rev !== rev) this.last = { rev, changeset: this.localize(this.read(rev)) };
    return this.last.changeset;
  }

  /** In the order of their keys, and always with `branch`. */
  extras(rev: Rev): [key: string, value: string][] {
    const { extra, branch } = this.changeset(rev);
    return [...new Map([...extra, ['branch', branch]])].sort(([a], [b]) => compareText(a, b));
  }

  /** One, which may be null, or two. */
  parents(rev: Rev): [Rev, ...Rev[]] {
    const [p1, p2] = rev === WORKING_REV ? this.repo.workingParents() : this.repo.store.changelog.parents(rev);
    return p2 === NULL_REV ? [p1] : [p1, p2];
  }

  /** What the diff of a changeset compares. */
  diffEnds(rev: Rev): Omit<DiffRequest, 'matcher'> {
    return { from: this.parents(rev)[0], to: rev === WORKING_REV ? 'working' : rev };
  }

  /** The parents that `log` prints: none if the only parent is the preceding revision. */
  notableParents(rev: Rev, isDebug: boolean): Rev[] {
    const parents = this.parents(rev);
    if (parents.length > 1) return parents;
    return isDebug ? [...parents, NULL_REV] : parents.filter((parent) => parent < rev - 1);
  }

  /** The revision number of the changeset's manifest. It is -1 in a narrow clone that tracks nothing, and so lacks it. */
  manifestRev(rev: Rev): Rev {
    const [{ manifests }, { manifest }] = [this.repo.store, this.changeset(rev)];
    return manifests.isLeftOut(manifest) ? NULL_REV : manifests.rev(manifest);
  }

  children(rev: Rev): Rev[] {
    if (!this.childrenByParent) {
      this.childrenByParent = new Map();
      for (const child of visibleView(this.repo).oldestFirst()) {
        for (const parent of this.parents(child)) addTo(this.childrenByParent, parent, child);
      }
    }
    return this.childrenByParent.get(rev) ?? [];
  }

  phaseNumber(rev: Rev): number {
    this.phases ??= new Phases(this.repo);
    if (rev !== WORKING_REV) return this.phases.of(rev);
    const lowest = PHASE_NAMES.indexOf(this.repo.config.get('phases.new-commit'));
    return Math.max(lowest, ...this.parents(rev).map((parent) => this.phaseNumber(parent)));
  }

  phase(rev: Rev): string {
    return phaseName(this.phaseNumber(rev));
  }

  /** Empty unless hg's topic extension is on. */
  topic(rev: Rev): string {
    if (!isExtensionEnabled(this.repo.config, 'topic') || rev === WORKING_REV || this.phaseNumber(rev) === PUBLIC)
      return '';
    return this.changeset(rev).extra.get('topic') ?? '';
  }

  activeBookmark(): string | undefined {
    const name = activeBookmark(this.repo);
    return name && this.encoding.toLocal(name);
  }

  /** In the order of their names. The working copy has those of its parents. */
  bookmarks(rev: Rev): string[] {
    if (rev === WORKING_REV) return this.parents(rev).flatMap((parent) => this.bookmarks(parent));
    this.bookmarksByNode ??= byNode(
      [...declaredBookmarks(this.repo)].map(([name, node]) => ({ name: this.encoding.toLocal(name), node })),
    );
    return this.bookmarksByNode.get(this.node(rev))?.map(({ name }) => name) ?? [];
  }

  /** In the order of their names. */
  tags(rev: Rev): Tag[] {
    return rev === WORKING_REV ? [] : (this.allTags().get(this.node(rev)) ?? []);
  }

  tagNames(rev: Rev): string[] {
    return this.tags(rev).map(({ name }) => name);
  }

  /** All tags, by node. A tag may name a changeset that this clone lacks. */
  allTags(): ReadonlyMap<string, Tag[]> {
    if (this.tagsByNode) return this.tagsByNode;
    const tags =
      this.fetchedTags.get('') ??
      this.readTags('all') ??
      this.fetchQueue.result(this.fetchedTags, '', () => this.fetchTags());
    if (!tags) return new Map();
    const { changelog } = this.repo.store;
    const tip = { name: 'tip', node: changelog.node(visibleView(this.repo).tip), isLocal: false };
    this.tagsByNode = byNode([
      ...tags.flatMap((tag) =>
        tag.name !== 'tip' && tag.node !== NULL_NODE ? { ...tag, name: this.encoding.toLocal(tag.name) } : [],
      ),
      tip,
    ]);
    return this.tagsByNode;
  }

  /** The character that stands for a changeset in a graph. */
  graphNode(rev: Rev, workingParents?: readonly Rev[]): string {
    this.marks ??= workingParents
      ? new Map(workingParents.map((parent) => [this.node(parent), '@']))
      : this.readMarks();
    const { evolution } = this;
    const trouble = evolution.isObsolete(rev) ? 'x' : evolution.instabilities(rev).length > 0 ? '*' : undefined;
    return this.marks.get(this.node(rev)) ?? trouble ?? (this.changeset(rev).closesBranch ? '_' : 'o');
  }

  private readMarks(): Map<string, string> {
    const state = this.repo.mergeState.read();
    const inConflict = state && unresolvedFiles(state).length > 0 ? [state.local, state.other] : [];
    const current = this.parents(WORKING_REV).map((rev) => this.node(rev));
    return new Map([...inConflict.map((node) => [node, '%'] as const), ...current.map((node) => [node, '@'] as const)]);
  }

  private localize(changeset: Changeset): Changeset {
    if (this.encoding === UTF8) return changeset;
    const { toLocal } = this.encoding;
    const { user, description, branch } = changeset;
    return { ...changeset, user: toLocal(user), description: toLocal(description), branch: toLocal(branch) };
  }

  private read(rev: Rev): Changeset {
    const { changelog } = this.repo.store;
    if (rev !== WORKING_REV) return changelog.read(rev);
    return {
      ...changelog.read(NULL_REV),
      user: defaultUser(this.repo.config, this.context),
      branch: workingBranch(this.repo),
      date: commitDate(this.repo.config),
    };
  }

  private readTags(wanted: 'all' | 'cached'): Tag[] | undefined {
    const keys = tagFiles(visibleView(this.repo));
    const texts = keys.flatMap((key) => this.repo.files.read(key) ?? []);
    return wanted === 'all' && texts.length < keys.length ? undefined : declaredTags(this.repo, texts);
  }

  private async fetchTags(): Promise<Tag[]> {
    const { repo, context } = this;
    try {
      await fetchUnreadable(
        repo,
        tagFiles(visibleView(repo)).filter((key) => !repo.files.read(key)),
        context,
      );
    } catch (error) {
      if (!isShoalError(error, 'network', 'remote')) throw error;
      context.emit({ kind: 'warning', text: `warning: tags are unknown: ${error.message}` });
    }
    return this.readTags('cached') ?? [];
  }
}

function byNode<Name extends { name: string; node: Node }>(names: Name[]): Map<string, Name[]> {
  const groups = new Map<string, Name[]>();
  for (const name of names.sort((a, b) => compareText(a.name, b.name))) addTo(groups, name.node, name);
  return groups;
}

function addTo<Key, Member>(groups: Map<Key, Member[]>, key: Key, member: Member): void {
  if (!groups.get(key)?.push(member)) groups.set(key, [member]);
}
