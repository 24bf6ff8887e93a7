import { type Config, loadConfig } from '@shoal/config';
import type { Context, FlagProcessor } from '@shoal/core';
import type { AskWatcher, Repo, Resources } from '@shoal/repo';
import { RecentUses, Session } from '@shoal/session';
import type { Settings } from '../call.ts';

/** The flag processors that the program has registered, by flag. */
export const processors = new Map<number, FlagProcessor>();

const recentUses = new RecentUses();

/** The user's settings, and for `watch` its own watcher. */
export type SessionSettings = Settings & { readonly askWatcher?: AskWatcher };

/** What a call has before it opens a repository. */
export interface CallSession {
  /** The settings outside any repository. */
  readonly config: Config;
  readonly resources: Resources;
  readonly openRepo: (root: string) => Repo;
}

export function openSession(
  { config: given = {}, env = process.env, askWatcher }: SessionSettings,
  cwd: string,
  context: Context,
): CallSession & AsyncDisposable {
  const overrides = Object.entries(given).map(([name, value]) => `${name}=${value}`);
  const config = loadConfig({ env, cwd, overrides }, context.emit);
  const session = new Session({ recentUses });
  const resources = session.openResources({ processors, askWatcher });
  const openRepo = (root: string) => session.openRepo(root, config.withRepository(root), resources, context);
  return { config, resources, openRepo, [Symbol.asyncDispose]: () => session[Symbol.asyncDispose]() };
}

/** Runs one call in a session of its own. */
export async function withSession<Result>(
  settings: SessionSettings,
  cwd: string,
  context: Context,
  work: (session: CallSession) => Promise<Result>,
): Promise<Result> {
  await using session = openSession(settings, cwd, context);
  return await work(session);
}

export function withRepo<Result>(
  settings: SessionSettings,
  root: string,
  context: Context,
  work: (repo: Repo, session: CallSession) => Promise<Result>,
): Promise<Result> {
  return withSession(settings, root, context, (session) => work(session.openRepo(root), session));
}
