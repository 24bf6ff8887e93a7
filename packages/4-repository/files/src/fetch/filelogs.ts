/**
 * A stock server has no command that sends a file's history. But it sends the whole filelogs of the files that a clone
 * says are not shallow, in a stream clone and in a bundle. Both are asked for here just for those filelogs.
 */
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Context, isShoalError, layoutOf, type RepoPath, toRev } from '@shoal/core';
import type { NarrowSpec } from '@shoal/match';
import { unreadableFormats } from '@shoal/repo';
import { type Filelog, receiveStreamFile, Store, type Transaction } from '@shoal/revlog';
import type { Peer, ShallowPatterns } from '@shoal/wire';
import { auditPath } from '@shoal/worktree';

export type FilelogSource = 'stream' | 'bundle';

/** Beyond this, the files are so large that their ancestry is the lesser cost, and blobs are fetched instead. */
const MAX_BYTES = 256 << 20;

/** Whether the server's filelogs can be read as a stream clone sends them. */
export function canStreamFilelogs(peer: Peer): boolean {
  const offer = peer.streamOffer({ shallow: true });
  return offer.possible && unreadableFormats(offer.requirements).length === 0;
}

/** Matches only `path`. It is plain ASCII and has no comma, so that any server and transport can take it. */
export function exactPattern(path: RepoPath): string {
  return `re:${path.replace(/[^\w/]/g, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`)}$`;
}

/** Copies of a server's filelogs, in a temporary folder. */
export class FetchedFilelogs implements Disposable {
  private readonly folder = fs.mkdtempSync(join(tmpdir(), 'shoal-filelogs-'));
  private readonly store: Store;

  constructor(private readonly narrow?: NarrowSpec) {
    const layout = layoutOf(this.folder);
    fs.mkdirSync(layout.store, { recursive: true });
    this.store = new Store(layout, { encoding: 'dotencode', compression: 'zlib', generalDelta: true, sparse: true });
  }

  /** Returns `false` if the server refuses or fails, or if the filelogs are too large. */
  async fetch(peer: Peer, source: FilelogSource, paths: readonly RepoPath[], context: Context): Promise<boolean> {
    const patterns = { include: [], exclude: paths.map(exactPattern) };
    // The caller has another way, so the server's complaints are not for the user.
    const quiet: Context = { ...context, emit: (event) => event.kind === 'debug' && context.emit(event) };
    try {
      using transaction = this.store.transaction();
      const isWhole = await (source === 'stream'
        ? receiveStream(peer, patterns, transaction, quiet)
        : this.receiveBundle(peer, patterns, transaction, quiet));
      if (isWhole) transaction.commit();
      return isWhole;
    } catch (error) {
      if (!isShoalError(error, 'network', 'remote', 'corrupt', 'unsupported')) throw error;
      context.emit({ kind: 'note', text: `cannot fetch whole filelogs: ${error.message}` });
      return false;
    } finally {
      this.store.refresh();
    }
  }

  filelog(path: RepoPath): Filelog {
    return this.store.filelog(path);
  }

  [Symbol.dispose](): void {
    this.store[Symbol.dispose]();
    fs.rmSync(this.folder, { recursive: true, force: true });
  }

  private async receiveBundle(
    peer: Peer,
    shallow: ShallowPatterns,
    transaction: Transaction,
    context: Context,
  ): Promise<boolean> {
    let bytes = 0;
    for await (const part of peer.getBundle(
      { heads: await peer.heads(context), common: [], shallow, narrow: this.narrow },
      context,
    )) {
      if (part.type !== 'changegroup') continue;
      for await (const section of part.sections) {
        if (section.kind !== 'file') continue;
        auditPath(section.path);
        const filelog = this.store.filelog(section.path);
        for await (const revision of section.deltas) {
          bytes += revision.delta.length;
          if (bytes > MAX_BYTES) return false;
          filelog.addDelta(transaction, { ...revision, linkRev: toRev(0) });
        }
      }
    }
    return true;
  }
}

async function receiveStream(
  peer: Peer,
  patterns: ShallowPatterns,
  transaction: Transaction,
  context: Context,
): Promise<boolean> {
  using stream = await peer.streamClone(patterns, context);
  let bytes = 0;
  for await (const { name, size, chunks } of stream.entries) {
    // The manifest and the changelog come last, and leaving here hangs up on them.
    if (name.startsWith('00')) break;
    bytes += size;
    if (bytes > MAX_BYTES) return false;
    if (!name.startsWith('data/')) continue;
    const write = receiveStreamFile(transaction, name);
    for await (const chunk of chunks) write(chunk);
  }
  return true;
}
