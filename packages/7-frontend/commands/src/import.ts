import fs from 'node:fs';
import { COMMIT_FLAGS, LOGFILE_FLAG, secondary } from '@shoal/arguments';
import { encodeText, explainSystemError, onlyInHg, ShoalError } from '@shoal/core';
import { absolutePath, defineCommand, folderNamed, messageOf, openRepo } from '@shoal/invocation';
import { importPatches } from '@shoal/patches';

export const command = defineCommand({
  usage: '[FLAG]... PATCH...',
  description:
    "Applies patches, in the unified format or in git's, and commits each with the author, date and message that it " +
    'carries. A PATCH may hold several, and - stands for the standard input. If any part fails, nothing is changed, except with --partial.',
  example: 'shoal import --exact fix.patch',
  flags: {
    strip: { short: 'p', value: 'NUM', help: 'take this many folders from the start of each name (1)' },
    prefix: { value: 'DIR', help: 'apply the patches in this folder' },
    'no-commit': { help: 'only change the working copy' },
    force: { short: 'f', help: 'with --no-commit, allow uncommitted changes' },
    bypass: { help: 'only commit, and leave the working copy alone' },
    exact: { help: 'use the parents that each patch names, and insist on its hash' },
    'import-branch': { help: 'use the branch that each patch names' },
    secret: { help: 'commit in the secret phase' },
    ...COMMIT_FLAGS,
    ...LOGFILE_FLAG,
    ...secondary({
      partial: { help: 'commit what applies, write the rest to .rej files, and exit with 1' },
      similarity: {
        short: 's',
        value: 'PERCENT',
        help: 'take a removed and an added file that are this alike for a rename',
      },
      base: { short: 'b', value: 'DIR', help: 'the folder that the patches are in' },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    for (const other of ['bypass', 'secret'] as const) args.refuseTogether('no-commit', other);
    for (const other of ['edit', 'prefix'] as const) args.refuseTogether('exact', other);
    if (args.has('force') && !args.has('no-commit')) throw onlyInHg('import --force that commits');
    if (args.operands.some((name) => /^https?:\/\//.test(name))) throw onlyInHg('import from a URL');
    const percent = Number(args.value('similarity') ?? 0);
    if (Number.isNaN(percent)) throw new ShoalError('input', 'similarity must be a number');
    if (percent < 0 || percent > 100) throw new ShoalError('input', 'similarity must be between 0 and 100');
    if (percent > 0 && args.has('bypass')) throw new ShoalError('input', 'cannot use --similarity with --bypass');
    const strip = args.value('strip') ?? '1';
    if (!/^\d+$/.test(strip)) throw new ShoalError('input', `invalid value '${strip}' for option -p, expected int`);
    if (args.operands.length === 0) throw new ShoalError('input', 'need at least one patch to import');
    const repo = openRepo(invocation);
    const base = args.value('base');
    const files = args.operands
      .map((name) => (base && name !== '-' ? absolutePath(base, name) : name))
      .map((name) =>
        name === '-'
          ? { name: undefined, bytes: invocation.surroundings.stdin.readAll() }
          : { name, bytes: readPatchFile(invocation.cwd, name) },
      );
    const options = {
      strip: Number(strip),
      prefix: folderNamed(invocation, repo, args.value('prefix')),
      into: args.has('no-commit') ? 'working-copy' : args.has('bypass') ? 'history' : 'both',
      force: args.has('force'),
      exact: args.has('exact'),
      partial: args.has('partial'),
      similarity: percent / 100,
      importBranch: args.has('import-branch'),
      secret: args.has('secret'),
      edit: args.has('edit'),
      message: messageOf(invocation, args),
      user: args.value('user'),
      date: args.value('date'),
    } as const;
    return (await importPatches(repo, files, options, invocation.context)) ? 0 : 1;
  },
});

function readPatchFile(cwd: string, name: string): Buffer {
  try {
    return fs.readFileSync(encodeText(absolutePath(cwd, name)));
  } catch (error) {
    throw explainSystemError(error, name);
  }
}
