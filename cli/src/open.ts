import { pathToText, type RepoPath } from '@shoal/core';
import { BUNDLE_FILES, DaemonService } from '@shoal/daemon';
import { createMatcher, type Matcher, relativePath } from '@shoal/match';
import { Repo, type ResourceOptions, Resources, refuseUnsupported } from '@shoal/repo';
import { type PatternScope, selectMatcher } from '@shoal/select';
import type { Args } from './args/parse.ts';
import { daemonOf } from './daemon.ts';
import { locateClone } from './find-clone.ts';
import type { Invocation } from './invocation.ts';
import { ask } from './terminal/ask.ts';
import { isTerminal, STDIN } from './terminal/stream.ts';

export function openRepo(invocation: Invocation): Repo {
  const { root, config } = locateClone(invocation);
  const { guest, terminal } = invocation;
  const resources = guest?.admit(root, config) ?? openResources(invocation, config.get('remotefilelog.debug'));
  const repo = invocation.use(new Repo(root, config, resources, (text) => terminal.warn(text)));
  invocation.attempt?.watch(repo);
  refuseUnsupported(repo);
  resources.noteUse(repo);
  if (!guest) invocation.use({ [Symbol.dispose]: () => repo.keepParentManifest() });
  return repo;
}

export function openResources(invocation: Invocation, reportFetches: boolean): Resources {
  const { args, terminal } = invocation;
  const service = invocation.use(new DaemonService(daemonOf(invocation)));
  const resources = new Resources({
    ...BUNDLE_FILES,
    service,
    askWatcher: service.askWatcher,
    insecure: args.has('insecure'),
    askPassword: args.has('noninteractive') ? undefined : askPassword(invocation),
  });
  const report = (): void => {
    const { files, fetches, seconds } = resources.fetched;
    if (!reportFetches || fetches === 0) return;
    terminal.warn(
      `${files} files fetched over ${fetches} fetches - (${files} misses, 0.00% hit ratio) over ${seconds.toFixed(2)}s`,
    );
  };
  invocation.use({ [Symbol.dispose]: report });
  return invocation.use(resources);
}

function askPassword({ terminal }: Invocation): ResourceOptions['askPassword'] {
  return async ({ url, realm, user }) => {
    if (!isTerminal(STDIN)) return undefined;
    terminal.warn(`http authorization required for ${url}\nrealm: ${realm}`);
    if (user !== undefined) terminal.warn(`user: ${user}`);
    return { user: user ?? ask('user: ', 'plain'), password: ask('password: ', 'secret') };
  };
}

/** What a command's operands, `-I` and `-X` select. A command that works on a revision must name it, for filesets. */
export function matcherOf(
  { context }: Invocation,
  repo: Repo,
  args: Args<'include' | 'exclude'>,
  scope: PatternScope = { rev: 'working' },
): Promise<Matcher> {
  const patterns = { patterns: args.operands, include: args.values('include'), exclude: args.values('exclude') };
  return selectMatcher(repo, patterns, scope, context);
}

export function hasPatterns(args: Args<'include' | 'exclude'>): boolean {
  return args.operands.length + args.values('include').length + args.values('exclude').length > 0;
}

/** The folder that a flag names. `undefined` stands for the root. */
export function folderNamed({ cwd }: Invocation, { root }: Repo, typed = root): RepoPath | undefined {
  return createMatcher({ root, cwd, patterns: [`relpath:${typed}`] }).files[0];
}

/** How to print paths: as `ui.relative-paths` says, or else from where the command does by `habit`. */
export function pathPrinter(
  { cwd }: Invocation,
  { root, config }: Repo,
  habit: 'cwd' | 'root' = 'cwd',
): (path: RepoPath) => string {
  const setting = config.get('ui.relative-paths');
  const isRelative = setting === 'legacy' ? habit === 'cwd' : setting;
  return isRelative ? (path) => relativePath(root, cwd, path) : pathToText;
}
