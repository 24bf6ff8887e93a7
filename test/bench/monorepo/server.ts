import fs from 'node:fs';
import { join } from 'node:path';
import { type FileKey, inflate, layoutOf, pathFromLatin1, pathOnDisk, type RepoPath } from '@shoal/core';
import { newTextCache, Store } from '@shoal/revlog';
import { run } from '../../../scripts/run.ts';
import { SERVER_ENV } from './fixture.ts';

/** What `hg init` makes. */
const FORMAT = { encoding: 'dotencode', compression: 'zstd', generalDelta: true, sparse: true } as const;

const TEXT_CACHE_BYTES = 1 << 30;

/** A file revision, with the number of the changeset that brought it. */
export interface FileRevision extends FileKey {
  readonly link: number;
}

/** An hg repository that the benchmark has written, seen from the server's side. */
export class HgServer {
  constructor(readonly root: string) {}

  hg(...args: string[]): string {
    return run('hg', args, { cwd: this.root, env: SERVER_ENV });
  }

  openStore(): Store {
    const treeManifests = fs.readFileSync(join(this.root, '.hg/store/requires'), 'utf8').includes('treemanifest');
    return new Store(layoutOf(this.root), { ...FORMAT, treeManifests }, { texts: newTextCache(TEXT_CACHE_BYTES) });
  }

  get tip(): number {
    using store = this.openStore();
    return store.changelog.tip;
  }

  filesAtTip(): FileKey[] {
    return this.filesAt(this.tip);
  }

  filesAt(rev: number): FileKey[] {
    using store = this.openStore();
    return [...store.manifests.read(store.changelog.read(rev).manifest).entries()];
  }

  /** The newest changeset on the tip's line of first parents that is at least `count` changesets older. */
  mainLineBack(count: number): number {
    using store = this.openStore();
    let rev = store.changelog.tip;
    while (rev > Math.max(store.changelog.tip - count, 0)) [rev] = store.changelog.parents(rev);
    return Math.max(rev, 0);
  }

  /** The file revisions that the changesets from number `first` to `last` brought, oldest first. */
  revisions(first = 0, last = this.tip): FileRevision[] {
    using store = this.openStore();
    const found = new Map<string, FileRevision>();
    for (let link = first; link <= last; link++) {
      for (const { path, node } of store.manifests.added(store.changelog.read(link).manifest)) {
        if (!found.has(node + path)) found.set(node + path, { path, node, link });
      }
    }
    return [...found.values()];
  }

  /** The revisions of one file, oldest first. */
  historyOf(path: RepoPath): FileRevision[] {
    using store = this.openStore();
    const log = store.filelog(path);
    return Array.from({ length: log.length }, (_, rev) => ({ path, node: log.node(rev), link: log.linkRev(rev) }));
  }

  /** Has the server build the blobs that its cache lacks, and brings the others into memory, with what a clone streams. */
  warm(keys: readonly FileKey[]): void {
    const requests = ['stream_out_shallow\n* 0\nx_rfl_getfiles'];
    for (const key of keys) {
      if (fs.existsSync(this.#blobFile(key))) fs.readFileSync(this.#blobFile(key));
      else requests.push(key.node + key.path);
    }
    const input = Buffer.from(`${requests.join('\n')}\n\n`, 'latin1');
    run('hg', ['-R', this.root, 'serve', '--stdio'], { env: SERVER_ENV, input, stdio: ['pipe', 'ignore', 'pipe'] });
  }

  /** The blob of a warmed revision, as a client has it once inflated. */
  blob(key: FileKey): Buffer {
    return inflate(fs.readFileSync(this.#blobFile(key)), `the server's blob of ${key.path}`);
  }

  #blobFile({ path, node }: FileKey) {
    return pathOnDisk(join(this.root, '.hg/remotefilelogcache'), pathFromLatin1(`${path}/${node}`));
  }
}

/** Has git do its work for a clone, with no client to write the files. */
export function warmGitServer(root: string): void {
  run('git', ['pack-objects', '--all', '--stdout'], {
    cwd: root,
    env: SERVER_ENV,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
}
