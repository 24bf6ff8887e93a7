import { pathToText, type RepoPath } from '@shoal/core';
import { createMatcher, type Matcher, relativePath } from '@shoal/match';
import type { Repo, ResourceOptions, Resources } from '@shoal/repo';
import { type PatternScope, selectMatcher } from '@shoal/select';
import type { Args } from './args/parse.ts';
import { locateClone } from './find-clone.ts';
import type { Invocation } from './invocation.ts';
import type { Terminal } from './terminal/terminal.ts';

export function openRepo(invocation: Invocation): Repo {
  const { root, config } = locateClone(invocation);
  const resources =
    invocation.openHostedResources?.(root, config) ?? openResources(invocation, config.get('remotefilelog.debug'));
  const repo = invocation.openRepo(root, config, resources, invocation.context);
  invocation.attempt?.watch(repo);
  return repo;
}

export function openResources(invocation: Invocation, reportFetches: boolean): Resources {
  const { args, terminal, cwd } = invocation;
  // It is registered first so that it prints last, after whatever the server says as the connections close.
  if (reportFetches) invocation.use({ [Symbol.dispose]: () => printFetches(terminal, resources) });
  const resources = invocation.openResources({
    cwd,
    insecure: args.has('insecure'),
    askPassword: args.has('noninteractive') ? undefined : askPassword(invocation),
  });
  return resources;
}

function printFetches(terminal: Terminal, { fetched: { files, fetches, seconds } }: Resources): void {
  if (fetches === 0) return;
  terminal.warn(
    `${files} files fetched over ${fetches} fetches - (${files} misses, 0.00% hit ratio) over ${seconds.toFixed(2)}s`,
  );
}

function askPassword({ terminal, surroundings }: Invocation): ResourceOptions['askPassword'] {
  return async ({ url, realm, user }) => {
    if (!surroundings.stdin.isTerminal()) return undefined;
    terminal.warn(`http authorization required for ${url}\nrealm: ${realm}`);
    if (user !== undefined) terminal.warn(`user: ${user}`);
    return {
      user: user ?? surroundings.prompt('user: ', 'shown') ?? '',
      password: surroundings.prompt('password: ', 'hidden') ?? '',
    };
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
