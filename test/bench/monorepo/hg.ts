/** Writes a history into an hg repository. `hg convert` would take hours over a long one. */
import { fileContents, type Node, NULL_NODE, NULL_REV, pathFromText, type RepoPath, toStoredText } from '@shoal/core';
import { encodeChangeset, type Filelog, isAncestor, type Manifest, type Store, type Transaction } from '@shoal/revlog';
import type { Commit, FileWrite } from './commit.ts';
import { ManifestWriter } from './manifests.ts';
import type { HgServer } from './server.ts';

const TAGS_FILE = pathFromText('.hgtags');
const MAX_OPEN_FILELOGS = 4096;

/**
 * Adds `history` to `server`, each commit as the changeset of its number. If any has tags, one more changeset records
 * them all, as `hg convert` does.
 */
export function writeHgHistory(server: HgServer, history: Iterable<Commit>): void {
  using store = server.openStore();
  using transaction = store.transaction();
  const writer = new ChangesetWriter(store, transaction);
  const tags: string[] = [];
  let last: Commit;
  for (last of history) {
    const node = writer.add(last);
    for (const tag of last.tags ?? []) tags.push(`${node} ${tag}\n`);
  }
  if (tags.length > 0) {
    const written = [{ path: TAGS_FILE, flag: '', read: () => Buffer.from(tags.join('')) } as const];
    const { author, time } = last;
    writer.add({ parents: [store.changelog.tip], author, time, message: 'Add the tags', written, removed: [] });
  }
  transaction.commit();
}

class ChangesetWriter {
  readonly #filelogs = new Map<RepoPath, Filelog>();
  readonly #manifests: ManifestWriter;

  constructor(
    readonly store: Store,
    readonly transaction: Transaction,
  ) {
    this.#manifests = new ManifestWriter(store, transaction);
  }

  add(commit: Commit): Node {
    const { changelog } = this.store;
    const linkRev = changelog.length;
    const parents = [commit.parents[0] ?? NULL_REV, commit.parents[1] ?? NULL_REV];
    const [p1, p2] = parents.map((rev) => changelog.read(rev).manifest);
    const [ours, theirs] = [this.#manifests.read(p1), this.#manifests.read(p2)];

    const edits = new Map(commit.removed.map((path) => [path, undefined]));
    // A merge lists neither what it takes from its second parent, nor what that parent had removed already.
    const files = commit.removed.filter((path) => p2 === NULL_NODE || theirs.get(path));
    for (const file of commit.written) {
      const { path, flag } = file;
      const node = this.#addFile(file, ours, theirs);
      edits.set(path, { node, flag });
      if (node !== theirs.get(path)?.node) files.push(path);
    }

    const extra = new Map<string, string>();
    if (commit.branch) extra.set('branch', commit.branch);
    if (commit.gitId) extra.set('convert_revision', commit.gitId);
    const text = encodeChangeset({
      manifest: edits.size === 0 ? p1 : this.#manifests.add({ p1, p2, linkRev }, edits),
      user: commit.author,
      date: { seconds: commit.time, offset: commit.offset ?? 0 },
      extra,
      files,
      description: commit.message,
    });
    const [first, second] = parents.map((rev) => changelog.node(rev));
    return changelog.node(changelog.add(this.transaction, { p1: first, p2: second, linkRev, text }));
  }

  #addFile({ path, read, renamedFrom, isFromSecondParent }: FileWrite, ours: Manifest, theirs: Manifest): Node {
    const log = this.#filelog(path);
    const linkRev = this.store.changelog.length;
    const add = (p1: Node, p2: Node, text: Buffer) => log.node(log.add(this.transaction, { p1, p2, linkRev, text }));
    const [here, there] = [ours, theirs].map((manifest) => manifest.get(path)?.node ?? NULL_NODE);
    const source = renamedFrom && !isFromSecondParent && ours.get(renamedFrom);
    if (source) return add(NULL_NODE, there, toStoredText(read(), source));

    const descends = (node: Node, ancestor: Node) => isAncestor(log, log.rev(ancestor), log.rev(node));
    const [p1, p2] = descends(here, there)
      ? [here, NULL_NODE]
      : descends(there, here)
        ? [there, NULL_NODE]
        : [here, there];
    if (isFromSecondParent && p1 === there) return there;
    const contentsOf = (node: Node) => fileContents(log.raw(log.rev(node)).bytes);
    const contents = isFromSecondParent ? contentsOf(there) : read();
    const isUnchanged = p1 !== NULL_NODE && p2 === NULL_NODE && contents.equals(contentsOf(p1));
    return isUnchanged ? p1 : add(p1, p2, toStoredText(contents));
  }

  #filelog(path: RepoPath): Filelog {
    const log = this.#filelogs.get(path) ?? this.store.filelog(path);
    this.#filelogs.delete(path);
    this.#filelogs.set(path, log);
    if (this.#filelogs.size > MAX_OPEN_FILELOGS) this.#filelogs.delete(this.#filelogs.keys().next().value);
    return log;
  }
}
