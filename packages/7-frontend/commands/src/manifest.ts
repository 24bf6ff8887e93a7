import { TEMPLATE_FLAG } from '@shoal/arguments';
import { pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { printListing } from '@shoal/format';
import { visibleView } from '@shoal/history';
import { defineCommand, openRepo } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';
import { isAbsentTree, type ManifestEntry } from '@shoal/revlog';
import { selectRevision } from '@shoal/select';

const KINDS = { '': { mode: '644', type: '' }, x: { mode: '755', type: '*' }, l: { mode: '644', type: '@' } } as const;

export const command = defineCommand({
  usage: '[FLAG]... [REV]',
  description:
    "Lists the files of a revision, by default the working copy's parent, from the root. " +
    'With --verbose it shows modes, and with --debug the hash of each file revision.',
  example: 'shoal manifest -r tip',
  flags: {
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    all: { help: 'list the files of all revisions' },
    ...TEMPLATE_FLAG,
  },
  operands: [0, 1],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const template = args.value('template');
    const [revset, another] = [...args.operands, args.value('rev')].filter(Boolean);
    if (args.has('all') && revset) throw new ShoalError('input', "can't specify a revision with --all");
    if (another) throw new ShoalError('input', 'please specify just one revision');
    terminal.page('manifest');
    if (args.has('all')) {
      const rows = everyPath(repo).map(pathToText);
      await printListing(invocation, repo, {
        template,
        rows,
        plain: (path) => terminal.write(`${path}\n`),
        describe: (path) => ({ fields: { path } }),
      });
      return 0;
    }
    const rev = await selectRevision(repo, revset ?? '.', context);
    await printListing(invocation, repo, {
      template,
      rows: repo.storedManifest(rev).entries(),
      plain(entry) {
        const [{ path, node }, { mode, type }] = [entry, kindOf(entry)];
        if (terminal.debug) terminal.write(`${node} `);
        if (terminal.verbose) terminal.write(`${mode} ${type || ' '} `);
        terminal.write(`${pathToText(path)}\n`);
      },
      describe: (entry) => ({
        rev,
        path: entry.path,
        fields: { hash: entry.node, ...kindOf(entry), path: pathToText(entry.path) },
      }),
    });
    return 0;
  },
});

function kindOf({ path, flag }: ManifestEntry): { readonly mode: string; readonly type: string } {
  return isAbsentTree(path) ? { mode: '755', type: 'd' } : KINDS[flag];
}

function everyPath(repo: Repo): RepoPath[] {
  const { changelog } = repo.store;
  const paths = new Set<RepoPath>();
  for (const rev of visibleView(repo).oldestFirst()) for (const path of changelog.read(rev).files) paths.add(path);
  return [...paths].sort();
}
