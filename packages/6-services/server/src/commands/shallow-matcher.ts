import { setTimeout as sleep } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';
import { type RepoPath, ShoalError, textFromLatin1, throwIfInterrupted } from '@shoal/core';
import { createMatcher, type Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { WireArguments } from '@shoal/wire';
import { TooLargeError } from '../call.ts';

/** Such a pattern names a file or a folder, and is matched without a regular expression. */
const LITERAL = /^(?:(?:rel)?path:|rootfilesin:|(?:(?:root)?glob:)?[^:*?[{\\]*$)/;
/** The size is limited because compiling a regular expression cannot be interrupted. */
const LARGEST_EXPRESSIONS = 32 << 10;
/** Matching runs for this long, and then leaves the thread to other requests for as long. */
const SLICE_MS = 50;
/** Matching may take this much processor time, and a little more for each path that it has got through. */
const BUDGET_MS = 1000;
const BUDGET_MS_FOR_EACH_PATH = 0.1;

/** Whether a changegroup may leave out the files that a shallow client fetches later. */
export function servesShallow(repo: Repo): boolean {
  return repo.isShallow || repo.config.get('remotefilelog.server');
}

/**
 * Tells which files a shallow client keeps in filelogs, from the patterns that it sent. A client's regular expression
 * may backtrack without end, so matching has a time budget.
 */
export class ShallowMatcher {
  private readonly shallow: Matcher;
  private readonly isLiteral: boolean;
  private readonly answers = new Map<RepoPath, boolean>();
  private spentMs = 0;

  constructor({ root }: Repo, { includepattern, excludepattern }: WireArguments) {
    const [include = [], exclude = []] = [includepattern, excludepattern].map((list) =>
      list ? textFromLatin1(list).split('\0') : [],
    );
    const expressions = [...include, ...exclude].filter((pattern) => !LITERAL.test(pattern));
    // A `listfile:` pattern would make the server read a file that the client names.
    const list = expressions.find((pattern) => /^listfile0?:/.test(pattern));
    if (list !== undefined) throw new ShoalError('input', `a server cannot use the pattern '${list}'`);
    if (expressions.join('').length > LARGEST_EXPRESSIONS)
      throw new TooLargeError('the list of globs and regular expressions', LARGEST_EXPRESSIONS);
    this.isLiteral = expressions.length === 0;
    this.shallow = createMatcher({ root, cwd: root, include, exclude });
  }

  /** `path` must have been passed to `prepare`. */
  readonly wantsFilelog = (path: RepoPath): boolean =>
    this.isLiteral ? !this.shallow.matches(path) : this.answers.get(path) === true;

  /** Matches the paths in slices of time. `list` is called only if the patterns need that. */
  async prepare(list: () => Promise<Iterable<RepoPath>> | Iterable<RepoPath>, signal: AbortSignal): Promise<void> {
    if (this.isLiteral) return;
    const pending = [...(await list())].filter((path) => !this.answers.has(path));
    const match = (): void => {
      // A slice may end anywhere, so a path leaves the list only once it has its answer.
      for (let path = pending.at(-1); path !== undefined; path = pending.at(-1)) {
        this.answers.set(path, !this.shallow.matches(path));
        pending.pop();
      }
    };
    for (this.runSlice(match); pending.length > 0; this.runSlice(match)) {
      if (this.spentMs > BUDGET_MS + this.answers.size * BUDGET_MS_FOR_EACH_PATH) {
        throw new ShoalError('input', 'the patterns in includepattern and excludepattern take too long to match', {
          hint: 'simplify remotefilelog.includepattern and remotefilelog.excludepattern',
        });
      }
      await sleep(SLICE_MS);
      throwIfInterrupted(signal);
    }
  }

  /** A script's timeout is the one way to stop a regular expression on this thread. */
  private runSlice(work: () => void): void {
    const before = process.cpuUsage();
    try {
      runInNewContext('work()', { work }, { timeout: SLICE_MS });
    } catch (error) {
      if (!isTimeout(error)) throw error;
    }
    const { user, system } = process.cpuUsage(before);
    // Processor time is counted, because a busy machine stretches the elapsed time. It is capped, because it includes
    // the process's other threads.
    this.spentMs += Math.min((user + system) / 1000, SLICE_MS);
  }
}

/** The error comes from the script's own context, so it fails `instanceof Error` here. */
function isTimeout(error: unknown): boolean {
  return (
    typeof error === 'object' && error !== null && 'code' in error && error.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
  );
}
