import { resolve } from 'node:path';
import { REMOTE_FLAGS, secondary } from '@shoal/arguments';
import { cloneRepository } from '@shoal/clone';
import { defineCommand, openResources } from '@shoal/invocation';
import { DEPTH_FLAG, readNarrowSpecFile, refuseDepth } from './narrow-flags.ts';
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
    narrow: { help: 'store only the files that --include and --exclude select, which are then paths from the root' },
    narrowspec: { value: 'FILE', help: 'make a narrow clone with the patterns in this file' },
    ...SPARSE_FLAGS,
    ...DEPTH_FLAG,
    ...REMOTE_FLAGS,
    ...secondary({ uncompressed: { help: 'the older name of --stream' } }),
  },
  operands: [1, 2],
  async run(invocation, args) {
    args.refuseTogether('noupdate', 'updaterev');
    refuseDepth(args);
    const { config, context, cwd } = invocation;
    const [source = '', destination] = args.operands;
    const specFile = args.value('narrowspec');
    if (specFile) invocation.terminal.status(`reading narrowspec from '${resolve(cwd, specFile)}'`);
    const imported = specFile ? readNarrowSpecFile(cwd, specFile) : undefined;
    const { include, exclude, enableProfiles } = sparseRulesOf(args);
    const narrow = args.has('narrow') || imported ? { include, exclude, imported } : undefined;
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
      narrow,
      sparse: narrow ? { enableProfiles } : { include, exclude, enableProfiles },
    } as const;
    await cloneRepository(options, config, openResources(invocation, config.get('remotefilelog.debug')), context);
    return 0;
  },
});
