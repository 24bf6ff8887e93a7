import { formatSize, ShoalError } from '@shoal/core';
import { defineCommand, findClone, openRepo } from '@shoal/invocation';
import { relink } from '@shoal/maintenance';
import { Repo } from '@shoal/repo';
import { parseUrl } from '@shoal/wire';

export const command = defineCommand({
  usage: '[ORIGIN]',
  description:
    'Makes each history file of this repository that equals the one in ORIGIN a hard link to it. ORIGIN is a repository ' +
    'on the same device: by default paths.default-relink, or else paths.default. A later write to either undoes the link first.',
  example: 'shoal relink ../mono',
  flags: {},
  operands: [0, 1],
  async run(invocation, { operands: [named] }) {
    const { terminal, context, config } = invocation;
    const repo = openRepo(invocation);
    const names = named === undefined ? ['default-relink', 'default'] : [named];
    const location = names.flatMap((name) => repo.config.paths(name))[0]?.location ?? named;
    if (location === undefined) throw new ShoalError('input', 'no origin given, and paths.default is not set');
    const url = parseUrl(location, config);
    const root = url.scheme === 'file' ? findClone(url.path, config) : undefined;
    if (root === undefined) throw new ShoalError('input', 'must specify local origin repository');
    using origin = new Repo(root, invocation.settings.in(root), repo.resources);
    terminal.status(`relinking ${origin.layout.store} to ${repo.layout.store}`);
    const { files, bytes } = await relink(repo, origin, context);
    terminal.status(`relinked ${files} files (${formatSize(bytes)} reclaimed)`);
    return 0;
  },
});
