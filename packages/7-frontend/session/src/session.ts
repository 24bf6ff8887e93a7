import type { Config } from '@shoal/config';
import type { Context } from '@shoal/core';
import { BUNDLE_FILES, DaemonClient, DaemonService, type ReportOptions } from '@shoal/daemon';
import {
  Repo,
  type ResourceOptions,
  Resources,
  refuseEllipses,
  refuseUnsupported,
  registerShare,
  rejoinCache,
} from '@shoal/repo';
import { StoreCaches } from '@shoal/revlog';

/** What the user of a session adds to the resources that every command and library call has. */
export type SessionOptions = Pick<
  ResourceOptions,
  'askPassword' | 'cwd' | 'insecure' | 'processors' | 'startSsh' | 'askWatcher' | 'showsHidden'
>;

/** The sessions of one process share these, which is what makes a command server or the library quick. */
const storeCaches = new StoreCaches();

/**
 * All that one command or library call has opened. Disposal releases it, latest first, so that nothing keeps the process
 * alive or stays open for the next command.
 */
export class Session implements AsyncDisposable {
  private readonly opened: (Disposable | AsyncDisposable)[] = [];
  private readonly resources: Resources[] = [];
  private client: DaemonClient | undefined;

  constructor(private readonly reports: ReportOptions = {}) {}

  /** What the operation log calls this session. */
  get label(): string {
    return '(library call)';
  }

  /** There is one for the whole session, so that a frozen daemon is waited for only once. */
  get daemon(): DaemonClient {
    this.client ??= this.use(new DaemonClient(BUNDLE_FILES.daemonFile));
    return this.client;
  }

  /** Keeps `resource` until the session ends. */
  use<Resource extends Disposable | AsyncDisposable>(resource: Resource): Resource {
    this.opened.push(resource);
    return resource;
  }

  /** Worker threads, connections and the daemon's services. Each starts on first use. */
  openResources(options: SessionOptions): Resources {
    const service = this.use(new DaemonService(this.daemon, this.reports));
    const resources = this.use(
      new Resources({
        ...BUNDLE_FILES,
        ...options,
        storeCaches,
        service,
        askWatcher: options.askWatcher ?? service.askWatcher,
      }),
    );
    this.resources.push(resources);
    return resources;
  }

  get hasWritten(): boolean {
    return this.resources.some(({ hasWritten }) => hasWritten);
  }

  /** Opens the clone at `root` to work in it, and refuses one that shoal cannot handle. `config` includes its hgrc. */
  openRepo(root: string, config: Config, resources: Resources, context: Context): Repo {
    const { emit } = context;
    const repo = this.use(new Repo(root, config, resources, (text) => emit({ kind: 'warning', text })));
    refuseUnsupported(repo);
    refuseEllipses(repo);
    registerShare(repo);
    if (repo.isShallow) rejoinCache(config, repo.root);
    // A daemon does this in the background.
    if (config.get('remotefilelog.cachegroup') && !config.get('shoal.daemon'))
      this.use({ [Symbol.asyncDispose]: async () => (await import('@shoal/maintenance')).recordNeeds(repo, context) });
    if (config.get('shoal.oplog'))
      repo.openRecorder = async () => new (await import('@shoal/oplog')).Recorder(repo, this.label);
    resources.noteUse(repo);
    this.use({ [Symbol.dispose]: () => repo.cacheParentManifest() });
    return repo;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const resource of this.opened.splice(0).reverse()) {
      await using _released = resource;
    }
  }
}
