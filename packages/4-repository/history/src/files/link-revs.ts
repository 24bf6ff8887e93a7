/**
 * Which changesets introduced a file revision. When the same change is made on two lines there are several, and a
 * linknode names just one: the first on the server, or the last that was committed here. So linknodes are not believed.
 * The changesets that list the file say what a filelog in this clone would.
 */

import { type FileKey, type Node, NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { ancestors, isAncestor } from '@shoal/revlog';
import { ChangesetIndex } from '../changeset-index/changeset-index.ts';
import { visibleView } from '../view/repo-view.ts';
import { listedRevisions } from './listed-revisions.ts';

/** For each revision of a file, the visible changesets that list the file and have that revision, oldest first. */
type Introducers = Map<Node, Rev[]>;

/** It needs no network, and keeps what it has read. Make another instance after a write. */
export class LinkRevs {
  private readonly byPath = new Map<RepoPath, Introducers>();

  constructor(
    private readonly repo: Repo,
    private readonly index = new ChangesetIndex(repo),
  ) {}

  /** The linkrevs of all revisions of `paths`, on any branch. */
  ofFiles(paths: readonly RepoPath[]): Rev[] {
    this.load(paths);
    return paths.flatMap((path) => [...(this.byPath.get(path)?.values() ?? [])].flatMap((revs) => revs[0] ?? []));
  }

  /** The first changeset that has `key`. */
  linkRev(key: FileKey): Rev | undefined {
    return this.introducers(key)[0] ?? this.recordedLink(key);
  }

  /** The changeset that introduced `key` among `rev`, which has it, and its ancestors. */
  introducedIn(key: FileKey, rev: Rev): Rev {
    return this.adjust(key, rev, [rev]);
  }

  /**
   * The changeset that introduced `key`, which is a parent of a file revision that `child` introduced. `isInHistory`
   * says whether the linkrev will do; by default it must be an ancestor of `child`.
   */
  introducedBefore(key: FileKey, child: Rev, isInHistory?: (link: Rev) => boolean): Rev {
    return this.adjust(key, child, this.repo.store.changelog.parents(child), isInHistory);
  }

  /** Says that these files are about to be asked about, so that a changeset that lists many is read only once. */
  load(paths: Iterable<RepoPath>): void {
    const missing = [...new Set(paths)].filter((path) => !this.byPath.has(path));
    const listed = listedRevisions(this.repo, this.index, missing);
    for (const path of missing) this.byPath.set(path, new Map());
    const view = visibleView(this.repo);
    for (const [{ path, node }, rev] of listed) {
      if (!view.has(rev)) continue;
      const table = this.byPath.get(path);
      if (!table?.get(node)?.push(rev)) table?.set(node, [rev]);
    }
  }

  /** The linkrev if that will do, and otherwise the newest among `heads` and their ancestors that introduced `key`. */
  private adjust(key: FileKey, from: Rev, heads: readonly Rev[], isInHistory?: (link: Rev) => boolean): Rev {
    const { changelog } = this.repo.store;
    const revs = this.introducers(key);
    const [link = this.recordedLink(key) ?? from] = revs;
    if (revs.length < 2 || link === from) return link;
    if (isInHistory ? isInHistory(link) : heads.some((head) => isAncestor(changelog, link, head))) return link;
    for (const rev of ancestors(changelog, heads)) {
      if (rev < link) break;
      if (revs.includes(rev)) return rev;
    }
    return link;
  }

  private introducers({ path, node }: FileKey): readonly Rev[] {
    if (!this.byPath.has(path)) this.load([path]);
    return this.byPath.get(path)?.get(node) ?? [];
  }

  /** For a revision that no changeset lists, as in some converted histories. */
  private recordedLink(key: FileKey): Rev | undefined {
    const { files, store } = this.repo;
    if (!files.isShallow(key.path)) {
      const filelog = store.filelog(key.path);
      return filelog.linkRev(filelog.rev(key.node));
    }
    const linknode = (files.cache.historyEntry(key) ?? files.local.readIfIntact(key)?.entry)?.linknode;
    const rev = linknode && store.changelog.find(linknode);
    return rev === NULL_REV ? undefined : rev;
  }
}
