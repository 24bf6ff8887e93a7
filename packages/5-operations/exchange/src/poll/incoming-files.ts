import { type Context, type FileKey, isShoalError, type Node, NULL_REV, type RepoPath, ROOT_PATH } from '@shoal/core';
import { applyDeltas, parseDelta } from '@shoal/delta';
import { workingBranch } from '@shoal/history';
import type { IncomingData, Repo } from '@shoal/repo';
import { FlatManifest, type Manifest, type ManifestEntry, parseChangeset, type Revlog } from '@shoal/revlog';
import { sparseScope } from '@shoal/status';
import type { RevisionDelta } from '@shoal/wire';

const SOURCE = 'an incoming revision';

export interface IncomingFiles {
  /** The manifests of the branch's new heads, newest first. */
  readonly heads: readonly Manifest[];
  /** What an update to those heads needs. */
  readonly forUpdate: readonly FileKey[];
  /** What each changeset on the way there brings. */
  readonly onTheWay: readonly FileKey[];
}

/**
 * The files of the incoming changesets on the working copy's branch, worked out in memory. Nothing here is checked
 * against a hash: it only chooses what to fetch.
 */
export async function incomingFiles(repo: Repo, incoming: IncomingData, context: Context): Promise<IncomingFiles> {
  const [parent] = repo.workingParents();
  if (parent === NULL_REV || incoming.changesets.length === 0) return { heads: [], forUpdate: [], onTheWay: [] };
  const { changelog, manifests } = repo.store;
  const branch = workingBranch(repo);
  const changesetTexts = new OverlayRevlog(changelog, incoming.changesets);
  const onBranch = incoming.changesets.flatMap(({ node, p1, p2 }) => {
    const changeset = parseChangeset(changesetTexts.keepText(node), SOURCE);
    return changeset.branch === branch ? [{ node, parents: [p1, p2], manifest: changeset.manifest }] : [];
  });
  onBranch.reverse();

  const working = repo.manifest(parent);
  const scope = await sparseScope(repo, context);
  const overlayOf = overlayManifests(repo, incoming);
  const read = (manifest: Node) => manifests.read(manifest, (folder, node) => overlayOf(folder).text(node));
  const changedFiles = (from: Manifest, to: Manifest) => [...from.diff(to, scope)].flatMap(({ after }) => after ?? []);
  const broughtBy = (manifest: Node): ManifestEntry[] => {
    const revision = overlayOf(ROOT_PATH).deltas.get(manifest);
    if (revision && manifests.hasTrees) return changedFiles(read(revision.p1), read(manifest));
    return entriesIn(revision).filter(({ path }) => scope.matches(path));
  };
  const parents = new Set(onBranch.flatMap(({ parents }) => parents));
  const heads = onBranch.filter(({ node }) => !parents.has(node)).map(({ manifest }) => read(manifest));
  const forUpdate = heads.flatMap((head) => changedFiles(working, head));
  const onTheWay = onBranch
    .flatMap(({ manifest }) => broughtBy(manifest))
    .filter(({ path, node }) => working.get(path)?.node !== node);
  return { heads, forUpdate, onTheWay };
}

function overlayManifests({ store: { manifests } }: Repo, incoming: IncomingData): (folder: RepoPath) => OverlayRevlog {
  const deltas = new Map(incoming.folders);
  const opened = new Map([[ROOT_PATH, new OverlayRevlog(manifests, incoming.manifests)]]);
  return (folder) => {
    const log = opened.get(folder) ?? new OverlayRevlog(manifests.folderLog(folder), deltas.get(folder) ?? []);
    opened.set(folder, log);
    return log;
  };
}

/** The entries in a flat manifest's delta. Reading only the delta avoids rebuilding the whole manifest. */
function entriesIn(revision: RevisionDelta | undefined): ManifestEntry[] {
  try {
    const hunks = revision ? parseDelta(revision.delta, Infinity, SOURCE) : [];
    return hunks.flatMap(({ data }) => [...new FlatManifest(data, SOURCE).entries()]);
  } catch (error) {
    // A delta may validly begin or end within a line, and then its entries cannot be read without the base.
    if (isShoalError(error, 'corrupt')) return [];
    throw error;
  }
}

/** A revlog with further revisions laid over it in memory. */
class OverlayRevlog {
  readonly deltas = new Map<Node, RevisionDelta>();
  private readonly texts = new Map<Node, Buffer>();

  constructor(
    private readonly revlog: Revlog,
    deltas: readonly RevisionDelta[],
  ) {
    // A base must come before its delta, which also rules out a loop.
    for (const delta of deltas) {
      const isBased = this.deltas.has(delta.base) || revlog.has(delta.base);
      if (isBased && !this.deltas.has(delta.node) && !revlog.has(delta.node)) this.deltas.set(delta.node, delta);
    }
  }

  text(node: Node): Buffer {
    const chain: Buffer[] = [];
    let base = node;
    for (let at = this.deltas.get(base); at && !this.texts.has(base); at = this.deltas.get(base)) {
      chain.push(at.delta);
      base = at.base;
    }
    return applyDeltas(this.texts.get(base) ?? this.revlog.text(this.revlog.rev(base)), chain.reverse(), SOURCE);
  }

  /** Like `text`, but keeps the result. It suits small texts, each of which is the delta base of the next. */
  keepText(node: Node): Buffer {
    const text = this.text(node);
    this.texts.set(node, text);
    return text;
  }
}
