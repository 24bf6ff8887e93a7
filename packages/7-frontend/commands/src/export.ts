import fs from 'node:fs';
import { diffOptionsOf, PATCH_FLAGS, secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { decodeText, encodeText, type Rev, ShoalError } from '@shoal/core';
import { openLog, outputNamer, printListing, writeDiff } from '@shoal/format';
import { readBookmarks } from '@shoal/history';
import {
  bookmarkRevset,
  diffBytes,
  diffChunks,
  type ExportedPatch,
  exportPatches,
  type LogContext,
} from '@shoal/inspect';
import { defineCommand, type Invocation, openRepo, withTypedPath } from '@shoal/invocation';
import { type LabeledText, listOf, type TemplateSubject, Timestamp } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevSet } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... [REV]...',
  description:
    "Prints changesets as patches, with their authors, dates, parents and messages, by default the working copy's parent.\n\n" +
    'In the name after --output, %H, %h and %R stand for the hash, short hash and number of a changeset, and %r for ' +
    'that number padded with zeros; %m for the first line of its message; %n for its place among the %N patches; ' +
    '%b for the name of the clone; %% for %. It may also hold a template.',
  example: "shoal export --git -o '%n-%m.patch' 'draft()'",
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' },
    output: { short: 'o', value: 'FORMAT', help: 'write each patch to this name instead' },
    'switch-parent': { help: 'compare a merge with its second parent' },
    ...PATCH_FLAGS,
    ...TEMPLATE_FLAG,
    ...secondary({
      bookmark: { short: 'B', value: 'BOOKMARK', help: 'the changesets that only this bookmark leads to' },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const [bookmark, template] = [args.value('bookmark'), args.value('template')];
    const revsets = [...args.operands, ...args.values('rev')];
    if (bookmark && revsets.length > 0) throw new ShoalError('input', 'cannot specify both --rev and --bookmark');
    const repo = openRepo(invocation);
    if (bookmark && !readBookmarks(repo).has(bookmark))
      throw new ShoalError('input', `bookmark '${bookmark}' not found`);
    if (revsets.length === 0) revsets.push(bookmark ? bookmarkRevset(bookmark) : '.');
    const revs = [...(await selectRevSet(repo, revsets, context, { allowWorking: true }))];
    if (revs.length === 0) throw new ShoalError('input', 'export requires at least one changeset');
    context.emit({ kind: 'note', text: revs.length > 1 ? 'exporting patches:' : 'exporting patch:' });
    const options = { ...diffOptionsOf(repo.config, args), switchParent: args.has('switch-parent') };
    const patches = exportPatches(repo, revs, options, context);
    const format = args.value('output') ?? '-';
    const log = openLog(invocation, repo, template);
    const listing = { template, describe: (patch: ExportedPatch) => describe(log, patch) };
    if (format !== '-') {
      await save(invocation, repo, patches, nameFiles(invocation, repo, format, revs), listing);
      return 0;
    }
    terminal.page('export');
    await printListing(invocation, repo, {
      ...listing,
      rows: patches,
      plain: ({ preamble, files }) => {
        terminal.write(preamble);
        for (const file of files) writeDiff(invocation, repo, file);
      },
    });
    return 0;
  },
});

function nameFiles(
  invocation: Invocation,
  repo: Repo,
  format: string,
  revs: readonly Rev[],
): (rev: Rev) => Promise<string> {
  const nameOf = outputNamer(invocation, repo, format);
  const places = new Map(revs.map((rev, index) => [rev, index + 1]));
  const highest = revs.reduce((most, rev) => Math.max(most, rev), 0);
  const pad = (number: number | undefined, like: number) => String(number).padStart(String(like).length, '0');
  return (rev) =>
    nameOf({
      rev,
      fields: { total: revs.length, seqno: places.get(rev), revwidth: String(highest).length },
      percent: { N: String(revs.length), n: pad(places.get(rev), revs.length), r: pad(rev, highest) },
    });
}

/** Patches that get the same name share a file. With a template, those of one file are one listing. */
async function save(
  invocation: Invocation,
  repo: Repo,
  patches: AsyncIterable<ExportedPatch>,
  nameOf: (rev: Rev) => Promise<string>,
  listing: { readonly template: string | undefined; readonly describe: (patch: ExportedPatch) => TemplateSubject },
): Promise<void> {
  const { context, cwd } = invocation;
  const held = new Map<string, ExportedPatch[]>();
  const append = (name: string, chunks: Iterable<Buffer>, flag = 'a') =>
    withTypedPath(cwd, name, (file) => {
      for (const chunk of chunks) fs.writeFileSync(encodeText(file), chunk, { flag });
    });
  for await (const patch of patches) {
    const name = await nameOf(patch.rev);
    if (!held.has(name)) {
      context.emit({ kind: 'note', text: name });
      await append(name, [Buffer.alloc(0)], 'w');
      held.set(name, []);
    }
    if (listing.template) held.get(name)?.push(patch);
    else for (const chunks of [[encodeText(patch.preamble)], diffChunks(patch.files)]) await append(name, chunks);
  }
  for (const [name, rows] of listing.template ? held : []) {
    const chunks: Buffer[] = [];
    const write = (pieces: readonly LabeledText[]) => chunks.push(...pieces.map(({ text }) => encodeText(text)));
    await printListing(invocation, repo, { ...listing, rows, write, plain: () => {} });
    await append(name, [Buffer.concat(chunks)]);
  }
}

function describe(log: LogContext, { rev, parents, files }: ExportedPatch): TemplateSubject {
  const { user, date, branch, description } = log.changeset(rev);
  const fields = {
    user,
    date: new Timestamp(date.seconds, date.offset),
    branch,
    node: log.node(rev),
    parents: listOf('node', parents),
    desc: description,
    diff: decodeText(diffBytes(files)),
  };
  return { rev, fields };
}
