import type { Repo, ResourceOptions, Resources } from '@shoal/repo';
import type { Terminal } from '@shoal/terminal';
import { locateClone } from './find-clone.ts';
import type { Invocation } from './invocation.ts';

export function openRepo(invocation: Invocation): Repo {
  const { root, config } = locateClone(invocation);
  const resources = openResources(invocation, config.get('remotefilelog.debug'));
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
    startSsh: invocation.surroundings.startSsh,
    showsHidden: args.has('hidden'),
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
