import { type RepoPath, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { RevlogFile } from '@shoal/revlog';
import type { WireArguments } from '@shoal/wire';
import { narrowSpecIn, type RevlogSelection, revlogsWithin } from './narrow.ts';
import { ShallowMatcher } from './shallow-matcher.ts';

const ARGUMENTS = ['shallow', 'includepattern', 'excludepattern', 'narrow', 'includepats', 'excludepats'];

/** Which revlogs a client wants in a stream. It may be shallow, narrow or both. */
export class StreamSelection {
  /** Equal for requests that select alike. */
  readonly key: string;
  private readonly patterns: ShallowMatcher | undefined;
  private readonly narrow: RevlogSelection | undefined;

  constructor(
    private readonly repo: Repo,
    args: WireArguments,
  ) {
    const spec = narrowSpecIn(repo, args);
    if (spec && !repo.config.get('experimental.server.stream-narrow-clones'))
      throw new ShoalError('unsupported', 'server does not support narrow stream clones');
    this.key = JSON.stringify(ARGUMENTS.map((name) => args[name]));
    this.patterns = args.shallow ? new ShallowMatcher(repo, args) : undefined;
    this.narrow = spec && revlogsWithin(spec);
  }

  /** Patterns may be slow, so call this before the lock is taken. `list` then matches only what a push added meanwhile. */
  async prepare(signal: AbortSignal): Promise<void> {
    await this.patterns?.prepare(() => {
      const paths = new Set<RepoPath>();
      this.revlogFiles((path) => {
        paths.add(path);
        return false;
      });
      return paths;
    }, signal);
  }

  /** Hold the store's lock. */
  async list(signal: AbortSignal): Promise<RevlogFile[]> {
    await this.prepare(signal);
    return this.revlogFiles(this.patterns?.wantsFilelog ?? (() => true));
  }

  private revlogFiles(wants: (path: RepoPath) => boolean): RevlogFile[] {
    const { narrow, repo } = this;
    return repo.store.revlogFiles((path) => (narrow?.files.matches(path) ?? true) && wants(path), narrow?.sendsTree);
  }
}
