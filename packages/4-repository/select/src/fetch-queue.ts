import { type Context, describeKey, type FileKey, fileContents, fileKeyId, ShoalError } from '@shoal/core';
import { ensureLfsObjects, fetchUnreadable, lfsObjectsOf } from '@shoal/files';
import type { Repo, StoredRevision } from '@shoal/repo';

/** A search that may end early starts with a small fetch. Each later one is larger, so a long search needs few. */
const FIRST_BATCH_SIZE = 256;
const BATCH_GROWTH = 8;

class BatchIsFull extends Error {}

/**
 * Lets a synchronous query use the network. The query notes what it lacks and carries on with stand-ins. Then all of
 * that is got at once and the query runs again, until it lacks nothing.
 */
export class QueryFetchQueue {
  /** Whether some set reads contents as it is listed, and so must be listed inside `settle`. */
  hasBatchedTest = false;
  private isEvaluating = false;
  private batchSize = FIRST_BATCH_SIZE;
  private readonly files = new Map<string, FileKey>();
  /** Revisions whose LFS objects are missing. */
  private readonly pointers: StoredRevision[] = [];
  private readonly fetched = new Set<string>();
  private readonly tasks: ((context: Context) => Promise<void>)[] = [];

  constructor(private readonly repo: Repo) {}

  async evaluate<Result>(query: () => Result, context: Context): Promise<Result> {
    for (; ; await this.fetchQueued(context)) {
      this.isEvaluating = true;
      try {
        const result = query();
        if (this.isEmpty) return result;
      } catch (error) {
        // A stand-in may well have caused it.
        if (this.isEmpty) throw error;
      } finally {
        this.isEvaluating = false;
      }
    }
  }

  /** Notes a file revision that cannot be read. */
  request(key: FileKey): undefined {
    this.requireEvaluating();
    if (this.fetched.has(fileKeyId(key))) {
      throw new ShoalError('io', `${describeKey(key)} vanished from the cache as soon as it was fetched`);
    }
    this.files.set(fileKeyId(key), key);
  }

  /** The contents of `key`, or `undefined` after noting that they are wanted. */
  contents(key: FileKey): Buffer | undefined {
    const text = this.repo.files.read(key);
    if (text) return fileContents(text);
    const revision = this.repo.files.readStored(key);
    if (!revision) return this.request(key);
    this.requireEvaluating();
    this.pointers.push(revision);
    return undefined;
  }

  /** Makes a synchronous function of `ask`, which gives `undefined` until the answer is in. */
  defer<Subject, Answer>(
    ask: (subject: Subject, context: Context) => Promise<Answer>,
  ): (subject: Subject) => Answer | undefined {
    const answers = new Map<string, Answer | undefined>();
    return (subject) => {
      const id = JSON.stringify([subject]);
      if (!answers.has(id)) {
        this.requireEvaluating();
        answers.set(id, undefined);
        this.tasks.push(async (context) => void answers.set(id, await ask(subject, context)));
      }
      return answers.get(id);
    };
  }

  /** Breaks the query off when `test` has noted enough for one fetch. */
  inBatches<Subject>(test: (subject: Subject) => boolean): (subject: Subject) => boolean {
    this.hasBatchedTest = true;
    return (subject) => {
      if (this.files.size >= this.batchSize) throw new BatchIsFull();
      return test(subject);
    };
  }

  private get isEmpty(): boolean {
    return this.files.size === 0 && this.pointers.length === 0 && this.tasks.length === 0;
  }

  private async fetchQueued(context: Context): Promise<void> {
    await fetchUnreadable(this.repo, [...this.files.values()], context);
    if (this.files.size >= this.batchSize) this.batchSize *= BATCH_GROWTH;
    for (const id of this.files.keys()) this.fetched.add(id);
    this.files.clear();
    await ensureLfsObjects(this.repo, lfsObjectsOf(this.pointers.splice(0)), context);
    for (const task of this.tasks.splice(0)) await task(context);
  }

  private requireEvaluating(): void {
    if (!this.isEvaluating) throw new ShoalError('unsupported', 'a revset in a template cannot wait for the server');
  }
}
