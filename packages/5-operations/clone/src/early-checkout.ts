/**
 * A stream has brought the manifests before the changelog ends. So the files can be fetched, over another connection,
 * while the rest of the history arrives and is checked.
 */
import { type Context, EVERY_FILE, isShoalError, type Node, ROOT_PATH, toRev } from '@shoal/core';
import { discardStagedFiles, StagedFiles } from '@shoal/files';
import { compileSparse, type SparseRules } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';

/** A smaller changelog is received and checked in about the time that it takes to open another connection. */
const SMALLEST_CHANGELOG = 4 << 20;
/** The manifest to check out is looked for among this many of the newest. */
const CANDIDATES = 64;

export class EarlyCheckout implements AsyncDisposable {
  /** `undefined` unless the files were started on. */
  staged: StagedFiles | undefined;

  /** `node` is the changeset that the user asked for, and `rules` are those of a sparse clone. */
  constructor(
    private readonly repo: Repo,
    private readonly peer: Peer,
    private readonly node: Node | undefined,
    private readonly rules: SparseRules | undefined,
    private readonly context: Context,
  ) {
    discardStagedFiles(repo);
  }

  /** Call this once the store has all the manifests. */
  readonly onManifests = (changelogSize: number): void => {
    const { repo, rules } = this;
    // A profile is a file of the changeset, and may leave anything out.
    const isScopeKnown = rules ? rules.profiles.length === 0 : !repo.isSparse;
    if (changelogSize < SMALLEST_CHANGELOG) return;
    if (!repo.isShallow || !isScopeKnown || repo.config.get('shoal.connections') === 1) return;
    const list = async (context: Context) => {
      const manifest = await this.findManifest(context);
      const scope = rules ? compileSparse(rules, repo.root) : EVERY_FILE;
      return manifest ? repo.store.manifests.read(manifest).entries(ROOT_PATH, scope) : [];
    };
    this.staged ??= new StagedFiles(repo, list, this.context);
  };

  async [Symbol.asyncDispose](): Promise<void> {
    await this.staged?.[Symbol.asyncDispose]();
  }

  /**
   * Each manifest has the number of its changeset, and a stream keeps the server's numbers. So the server can say which
   * of them belongs to the changeset to check out. There is none if that changeset is old, or changed no file.
   */
  private async findManifest(context: Context): Promise<Node | undefined> {
    const { store } = this.repo;
    store.refresh();
    const { manifests } = store;
    const newest = Array.from({ length: Math.min(manifests.length, CANDIDATES) }, (_, back) => {
      const rev = toRev(manifests.tip - back);
      return { manifest: manifests.node(rev), changeset: manifests.linkRev(rev) };
    });
    const lookUp = (name: string) =>
      this.peer.lookup(name, context).catch((error: unknown) => {
        if (isShoalError(error, 'network', 'interrupted') || !isShoalError(error)) throw error;
        return undefined;
      });
    const names = ['@', DEFAULT_BRANCH, ...newest.map(({ changeset }) => String(changeset))];
    const [bookmark, branchTip, ...nodes] = await Promise.all(names.map(lookUp));
    const target = this.node ?? bookmark ?? branchTip;
    return target && newest[nodes.indexOf(target)]?.manifest;
  }
}
