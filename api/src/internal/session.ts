import { type Config, loadConfig } from '@shoal/config';
import type { Context, FlagProcessor } from '@shoal/core';
import { BUNDLE_FILES, DaemonClient, DaemonService } from '@shoal/daemon';
import { Repo, Resources, refuseUnsupported } from '@shoal/repo';
import type { Settings } from '../call.ts';

/** Those that the program has registered, by flag. */
export const processors = new Map<number, FlagProcessor>();

export interface Session {
  /** The settings outside any repository. */
  readonly config: Config;
  readonly resources: Resources;
}

/** Gives one call what a command has, and takes it all back, so that nothing keeps the program from ending. */
export async function withSession<Result>(
  { config: given = {}, env = process.env }: Settings,
  cwd: string,
  context: Context,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const overrides = Object.entries(given).map(([name, value]) => `${name}=${value}`);
  const config = loadConfig({ env, cwd, overrides }, context.emit);
  await using client = new DaemonClient(BUNDLE_FILES.daemonFile);
  await using service = new DaemonService(client);
  await using resources = new Resources({ ...BUNDLE_FILES, service, askWatcher: service.askWatcher, processors });
  return await work({ config, resources });
}

export function withRepo<Result>(
  settings: Settings,
  root: string,
  context: Context,
  work: (repo: Repo, session: Session) => Promise<Result>,
): Promise<Result> {
  return withSession(settings, root, context, async (session) => {
    const warn = (text: string) => context.emit({ kind: 'warning', text });
    using repo = new Repo(root, session.config.withRepository(root), session.resources, warn);
    refuseUnsupported(repo);
    session.resources.noteUse(repo);
    const result = await work(repo, session);
    repo.keepParentManifest();
    return result;
  });
}
