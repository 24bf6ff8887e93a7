import { REMOTE_FLAGS, secondary } from '@shoal/arguments';
import { cloneRepository } from '@shoal/clone';
import { defineCommand, openResources } from '@shoal/invocation';
import { SPARSE_FLAGS, sparseRulesOf } from './sparse-flags.ts';

export const command = defineCommand({
  usage: '[FLAG]... SOURCE [DEST]',
  description:
    'Makes a shallow clone of the repository in a folder, or at an ssh://, http:// or https:// URL. The clone has every changeset, ' +
    'and fetches the contents of files when they are needed, into a cache that all your clones share.',
  example: 'shoal clone ssh://hg.example.org/mono',
  flags: {
    noupdate: { short: 'U', help: 'check nothing out' },
    updaterev: { short: 'u', value: 'REV', help: 'the revision to check out' },
    rev: { short: 'r', value: 'REV', repeats: true, help: 'take only this changeset and its ancestors' },
    branch: { short: 'b', value: 'BRANCH', repeats: true, help: 'take only this branch and its ancestors' },
    pull: { help: 'pull the history as changesets, not as a stream of revlogs' },
    stream: { help: 'stream the revlogs, and warn if the server cannot' },
    shallow: { help: 'the default; --no-shallow takes every revision of every file' },
    ...SPARSE_FLAGS,
    ...REMOTE_FLAGS,
    ...secondary({ uncompressed: { help: 'the older name of --stream' } }),
  },
  operands: [1, 2],
  async run(invocation, args) {
    args.refuseTogether('noupdate', 'updaterev');
    const { config, context, cwd } = invocation;
    const [source = '', destination] = args.operands;
    const options = {
      source,
      shallow: args.switches.get('shallow'),
      destination,
      cwd,
      update: args.has('noupdate') ? false : args.value('updaterev'),
      revs: args.values('rev'),
      branches: args.values('branch'),
      method: args.has('stream') || args.has('uncompressed') ? 'stream' : args.has('pull') ? 'pull' : undefined,
      ui: { ssh: args.value('ssh'), remotecmd: args.value('remotecmd') },
      sparse: sparseRulesOf(args),
    } as const;
    await cloneRepository(options, config, openResources(invocation, config.get('remotefilelog.debug')), context);
    return 0;
  },
});
