import { type Context, describeKey, type FileKey, fileContents, fileKeyId, ShoalError } from '@shoal/core';
import { ensureLfsObjects, fetchUnreadable, lfsObjectsOf } from '@shoal/files';
import type { Repo, StoredRevision } from '@shoal/repo';

/** A search that may end early starts with a small fetch. Each later one is larger, so a long search needs few. */
const FIRST_BATCH_SIZE = 256;
const BATCH_GROWTH = 8;

class BatchIsFull extends Error {}

/**
 * Lets a synchronous query use the network. The query queues what it lacks and continues with placeholder answers.
 * Everything queued is then fetched at once and the query runs again, until it queues nothing.
 */
export class QueryFetchQueue {
  /** Whether some set reads file contents while it is listed, and so must be listed inside `evaluate`. */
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
        // If anything is queued, a placeholder answer may have caused the error, so the query runs again.
        if (this.isEmpty) throw error;
      } finally {
        this.isEvaluating = false;
      }
    }
  }

  /** Queues a file revision that cannot be read. */
  request(key: FileKey): undefined {
    this.requireEvaluating();
    if (this.fetched.has(fileKeyId(key))) {
      throw new ShoalError('io', `${describeKey(key)} vanished from the cache as soon as it was fetched`);
    }
    this.files.set(fileKeyId(key), key);
  }

  /** The contents of `key`. If they must be fetched, this queues them and returns `undefined`. */
  contents(key: FileKey): Buffer | undefined {
    const text = this.repo.files.read(key);
    if (text) return fileContents(text);
    const revision = this.repo.files.readStored(key);
    if (!revision) return this.request(key);
    this.requireEvaluating();
    this.pointers.push(revision);
    return undefined;
  }

  /**
   * Wraps `ask` in a synchronous function, which queues the question and returns `undefined` until it has been
   * answered.
   */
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

  /** Wraps `test` so that the query is aborted, and later run again, once enough files for one fetch are queued. */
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
