import fs from 'node:fs';
import { diffOptionsOf, PATCH_FLAGS, TEMPLATE_FLAG } from '@shoal/arguments';
import { decodeText, encodeText, type Rev, ShoalError } from '@shoal/core';
import { outputName, printListing, writeDiff } from '@shoal/format';
import { diffBytes, diffChunks, type ExportedPatch, exportPatches } from '@shoal/inspect';
import { defineCommand, type Invocation, openRepo, withTypedPath } from '@shoal/invocation';
import { listOf, type TemplateSubject, Timestamp } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevisions } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... [REV]...',
  description:
    "Prints changesets as patches, with their authors, dates, parents and messages, by default the working copy's parent.\n\n" +
    'In the name after --output, %H, %h and %R stand for the hash, short hash and number of a changeset, and %r for ' +
    'that number padded with zeros; %m for the first line of its message; %n for its place among the %N patches; ' +
    '%b for the name of the clone; %% for %.',
  example: "shoal export --git -o '%n-%m.patch' 'draft()'",
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' },
    output: { short: 'o', value: 'FORMAT', help: 'write each patch to this name instead' },
    'switch-parent': { help: 'compare a merge with its second parent' },
    ...PATCH_FLAGS,
    ...TEMPLATE_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    args.refuseTogether('output', 'template');
    const repo = openRepo(invocation);
    const revsets = [...args.operands, ...args.values('rev')];
    const revs = await selectRevisions(repo, revsets.length > 0 ? revsets : ['.'], context);
    if (revs.length === 0) throw new ShoalError('input', 'export requires at least one changeset');
    context.emit({ kind: 'note', text: revs.length > 1 ? 'exporting patches:' : 'exporting patch:' });
    const options = { ...diffOptionsOf(repo.config, args), switchParent: args.has('switch-parent') };
    const patches = exportPatches(repo, revs, options, context);
    const format = args.value('output') ?? '-';
    if (format !== '-') {
      await save(invocation, patches, nameFiles(format, repo, revs));
      return 0;
    }
    terminal.page('export');
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows: patches,
      plain: ({ preamble, files }) => {
        terminal.write(preamble);
        for (const file of files) writeDiff(invocation, repo, file);
      },
      describe: (patch) => describe(repo, patch),
    });
    return 0;
  },
});

function nameFiles(format: string, repo: Repo, revs: readonly Rev[]): (rev: Rev) => string {
  const places = new Map(revs.map((rev, index) => [rev, index + 1]));
  const highest = revs.reduce((most, rev) => Math.max(most, rev), 0);
  const pad = (number: number | undefined, like: number) => String(number).padStart(String(like).length, '0');
  return (rev) =>
    outputName(format, repo, rev, {
      N: String(revs.length),
      n: pad(places.get(rev), revs.length),
      r: pad(rev, highest),
    });
}

/** Patches that get the same name share a file. */
async function save(
  { context, cwd }: Invocation,
  patches: AsyncIterable<ExportedPatch>,
  nameOf: (rev: Rev) => string,
): Promise<void> {
  const begun = new Set<string>();
  for await (const { rev, preamble, files } of patches) {
    const name = nameOf(rev);
    if (!begun.has(name)) context.emit({ kind: 'note', text: name });
    await withTypedPath(cwd, name, (file) => {
      fs.writeFileSync(encodeText(file), encodeText(preamble), { flag: begun.has(name) ? 'a' : 'w' });
      for (const chunk of diffChunks(files)) fs.appendFileSync(encodeText(file), chunk);
    });
    begun.add(name);
  }
}

function describe({ store: { changelog } }: Repo, { rev, parents, files }: ExportedPatch): TemplateSubject {
  const { user, date, branch, description } = changelog.read(rev);
  const fields = {
    user,
    date: new Timestamp(date.seconds, date.offset),
    branch,
    node: changelog.node(rev),
    parents: listOf('node', parents),
    desc: description,
    diff: decodeText(diffBytes(files)),
  };
  return { rev, fields };
}
