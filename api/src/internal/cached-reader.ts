import { isDeepStrictEqual } from 'node:util';
import { type Context, fileContents, pathFromText, silentContext } from '@shoal/core';
import { HistoryStamp } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { selectRevision } from '@shoal/select';
import { openSession, processors, type SessionSettings } from './session.ts';

/** So a change to an hgrc reaches `readFile` at most this much later. */
const KEEP_MS = 1000;

interface OpenClone extends AsyncDisposable {
  readonly repo: Repo;
  readonly stamp: HistoryStamp;
  readonly processors: readonly unknown[];
}

/**
 * Keeps a clone open for a moment, for a program that reads one file after another. Opening it costs ten times as much as
 * reading a cached file. It answers only where all is well, and leaves fetching, warnings and errors to an ordinary call.
 */
export class CachedReader {
  private clone: Promise<OpenClone> | undefined;
  private expiry: NodeJS.Timeout | undefined;
  private keptUntil = 0;
  private readers: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly root: string,
    private readonly settings: SessionSettings,
  ) {}

  /** Call this when an ordinary read has succeeded. */
  keep(): void {
    this.close();
    this.keptUntil = performance.now() + KEEP_MS;
    this.expiry = setTimeout(() => this.close(), KEEP_MS).unref();
  }

  read(path: string, revset: string | undefined, context: Context): Promise<Buffer | undefined> {
    if (performance.now() >= this.keptUntil) return Promise.resolve(undefined);
    this.clone ??= this.open();
    const { clone } = this;
    const result = this.readers.then(async () => readFrom(await clone, path, revset, context)).catch(() => undefined);
    this.readers = result.then(() => {});
    return result;
  }

  private async open(): Promise<OpenClone> {
    const session = openSession(this.settings, this.root, silentContext());
    try {
      const repo = session.openRepo(this.root);
      return { ...session, repo, stamp: new HistoryStamp(repo), processors: [...processors] };
    } catch (error) {
      await session[Symbol.asyncDispose]();
      throw error;
    }
  }

  private close(): void {
    const { clone } = this;
    clearTimeout(this.expiry);
    [this.clone, this.keptUntil] = [undefined, 0];
    this.readers = this.readers.then(async () => (await clone)?.[Symbol.asyncDispose]()).catch(() => {});
  }
}

async function readFrom(
  { repo, stamp, processors: known }: OpenClone,
  path: string,
  revset: string | undefined,
  context: Context,
): Promise<Buffer | undefined> {
  const file = repo.manifest(await selectRevision(repo, revset ?? '.', context)).get(pathFromText(path));
  const text = file && repo.files.read(file);
  return text && !stamp.isStale && isDeepStrictEqual(known, [...processors]) ? fileContents(text) : undefined;
}
