import {
  CENSORED_FLAG,
  type Context,
  checkpoint,
  describeKey,
  type FileKey,
  isShoalError,
  isSystemError,
  type Node,
  Progress,
  pathToText,
  type RawText,
  type RepoPath,
  type Rev,
  shortNode,
  toRev,
} from '@shoal/core';
import { lfsObjectsOf } from '@shoal/files';
import type { ObjectWithKey } from '@shoal/lfs';
import type { Repo } from '@shoal/repo';
import type { Filelog } from '@shoal/revlog';
import { pathResolver } from '../cache/path-resolver.ts';

const CHECKPOINT_INTERVAL_MS = 50;

/**
 * Checks the clone's own store, and warns of each problem. It repairs nothing, since this data cannot be fetched again.
 */
export class StoreVerifier {
  problems = 0;
  /** The LFS objects that the clone's own revisions point to. */
  readonly objects: ObjectWithKey[] = [];
  private checkpointAt = 0;

  constructor(
    private readonly repo: Repo,
    private readonly context: Context,
  ) {}

  async run(): Promise<void> {
    const { changelog, manifests } = this.repo.store;
    this.status('checking changesets');
    const listed = new Set<RepoPath>();
    const inside = this.repo.narrowScope;
    await this.checkRevlog('changesets', changelog, (rev) => {
      const { manifest, files } = changelog.read(rev);
      for (const path of files) if (inside.matches(path)) listed.add(path);
      if (!manifests.has(manifest) && !manifests.isLeftOut(manifest))
        this.report(`changeset ${rev} refers to unknown manifest ${shortNode(manifest)}`);
    });

    this.status('checking manifests');
    const wanted = new Map<RepoPath, Set<Node>>();
    const [folders, held] = [new Set<RepoPath>(), new Set<RepoPath>()];
    await this.checkRevlog('manifests', manifests, (rev) => {
      for (const { path } of manifests.newFolders(manifests.node(rev))) folders.add(path);
      for (const { path, node } of manifests.added(manifests.node(rev))) {
        held.add(path);
        if (!this.repo.files.isShallow(path)) wanted.set(path, (wanted.get(path) ?? new Set()).add(node));
      }
    });
    if (manifests.hasTrees) this.status('checking directory manifests');
    for (const folder of folders) await this.checkRevlog(undefined, manifests.folderLog(folder), () => {});

    this.status('crosschecking files in changesets and manifests');
    // After another problem, either set may be incomplete.
    if (this.problems === 0) this.crosscheck(listed, held);

    this.status('checking files');
    const revisions = (await this.checkFilelogs(wanted)) + (await this.checkLocalBlobs());
    this.attempt(() => [this.repo.workingParents(), this.repo.dirstate.read()]);
    const count = (revlog: Filelog) => this.attempt(() => revlog.length, 'quietly') ?? 0;
    this.status(
      this.repo.isShallow
        ? `checked ${count(changelog)} changesets, ${count(manifests)} manifests and ${revisions} file revisions in the clone`
        : `checked ${count(changelog)} changesets with ${revisions} changes to ${wanted.size} files`,
    );
  }

  private crosscheck(listed: ReadonlySet<RepoPath>, held: ReadonlySet<RepoPath>): void {
    for (const path of listed)
      if (!held.has(path)) this.report(`${pathToText(path)}: in changeset but not in manifest`);
    for (const path of held)
      if (!listed.has(path)) this.report(`${pathToText(path)}: in manifest but not in changeset`);
  }

  private async checkFilelogs(wanted: ReadonlyMap<RepoPath, ReadonlySet<Node>>): Promise<number> {
    let revisions = 0;
    using progress = new Progress(this.context, 'files', 'files', wanted.size);
    for (const [path, nodes] of wanted) {
      const filelog = this.repo.store.filelog(path);
      revisions += await this.checkRevlog(undefined, filelog, (rev) => {
        const raw = filelog.raw(rev);
        this.checkFlagged({ path, node: filelog.node(rev), raw });
        if (raw.flags & CENSORED_FLAG && this.repo.config.get('censor.policy') === 'abort')
          this.report(`${pathToText(path)}@${filelog.linkRev(rev)}: censored file data`);
      });
      for (const node of nodes) {
        if (this.attempt(() => filelog.has(node), 'quietly') === false)
          this.report(`${describeKey({ path, node })} is missing`);
      }
      progress.advance();
    }
    return revisions;
  }

  private async checkLocalBlobs(): Promise<number> {
    const { local } = this.repo.files;
    const pathOfHash = pathResolver([this.repo]);
    let revisions = 0;
    // A blob whose changeset was stripped has no known path any more, and is skipped.
    for (const key of this.repo.isShallow
      ? local.keys((hash) => this.attempt(() => pathOfHash(hash), 'quietly'))
      : []) {
      this.attempt(() => {
        const raw = local.read(key)?.raw;
        if (raw?.flags) this.checkFlagged({ ...key, raw });
      });
      revisions++;
      await this.checkpointIfDue();
    }
    return revisions;
  }

  private checkFlagged(revision: FileKey & { readonly raw: RawText }): void {
    this.repo.files.processors.checkRaw(revision.raw, revision);
    this.objects.push(...lfsObjectsOf([revision]));
  }

  /** Returns how many revisions it has. */
  private async checkRevlog(topic: string | undefined, revlog: Filelog, inspect: (rev: Rev) => void): Promise<number> {
    const length = this.attempt(() => revlog.length) ?? 0;
    const changesets = this.attempt(() => this.repo.store.changelog.length, 'quietly') ?? Infinity;
    using progress = topic === undefined ? undefined : new Progress(this.context, topic, 'revisions', length);
    for (let rev = toRev(0); rev < length; rev++) {
      this.attempt(() => {
        revlog.raw(rev);
        const link = revlog.linkRev(rev);
        if (link < 0 || link >= changesets)
          this.report(`${shortNode(revlog.node(rev))} belongs to unknown changeset ${link}`);
        inspect(rev);
      });
      progress?.advance();
      await this.checkpointIfDue();
    }
    return length;
  }

  /** Runs `check` and reports a problem that it throws. Pass `quietly` where another check reports the same problem. */
  private attempt<Result>(check: () => Result, manner?: 'quietly'): Result | undefined {
    try {
      return check();
    } catch (error) {
      if (!isShoalError(error, 'corrupt', 'not-found', 'unsupported') && !isSystemError(error, 'ENOENT')) throw error;
      if (!manner) this.report(error.message);
      return undefined;
    }
  }

  private async checkpointIfDue(): Promise<void> {
    if (performance.now() - this.checkpointAt < CHECKPOINT_INTERVAL_MS) return;
    await checkpoint(this.context.signal);
    this.checkpointAt = performance.now();
  }

  private report(text: string): void {
    this.problems++;
    this.context.emit({ kind: 'warning', text: ` ${text}` });
  }

  private status(text: string): void {
    this.context.emit({ kind: 'status', text });
  }
}
