/** One changeset as hg shows it without a template: as text, and as the fields of its JSON. */
import { pathToText, type RepoPath, type Rev } from '@shoal/core';
import { type ChangesetFiles, copyList, displayNode, fileList, type LogContext } from '@shoal/inspect';
import {
  dictOf,
  escapeBytes,
  firstLine,
  type LabeledText,
  listOf,
  strftime,
  type TemplateFields,
  Timestamp,
  trimSpace,
} from '@shoal/query';
import type { Terminal } from '@shoal/terminal';

const HEADING_WIDTH = 13;

export interface ChangesetDisplay {
  readonly log: LogContext;
  readonly changes: ChangesetFiles;
  readonly terminal: Terminal;
  readonly withCopies: boolean;
}

/** The colour label of a changeset's phase. Without colour it is empty, which saves reading the phases. */
export function phaseLabel({ log, terminal }: Pick<ChangesetDisplay, 'log' | 'terminal'>, rev: Rev): string {
  return terminal.isColored ? `changeset.${log.phase(rev)}` : '';
}

export function changesetText(shown: ChangesetDisplay, rev: Rev): LabeledText[] {
  const { log, changes, terminal } = shown;
  const { quiet, verbose, debug } = terminal;
  const id = (which: Rev) => `${which}:${displayNode(log.node(which), debug)}`;
  if (quiet) return [{ text: `${id(rev)}\n`, label: 'log.node' }];

  const pieces: LabeledText[] = [];
  const line = (heading: string, text: string, label = `log.${heading}`) =>
    pieces.push({ text: `${`${heading}:`.padEnd(HEADING_WIDTH)}${text}\n`, label });
  const fileLine = (heading: string, paths: readonly RepoPath[], level: string) =>
    paths.length > 0 && line(heading, paths.map(pathToText).join(' '), `${level} log.files`);
  const { branch, user, date, files, manifest, description } = log.changeset(rev);

  line('changeset', id(rev), `log.changeset ${phaseLabel(shown, rev)}`);
  if (branch !== 'default') line('branch', branch);
  for (const name of log.bookmarks(rev)) line('bookmark', name);
  for (const name of log.tagNames(rev)) line('tag', name);
  if (debug) line('phase', log.phase(rev));
  for (const parent of log.notableParents(rev, debug))
    line('parent', id(parent), `log.parent ${phaseLabel(shown, parent)}`);
  if (debug) line('manifest', `${log.repo.store.manifests.rev(manifest)}:${manifest}`, 'ui.debug log.manifest');
  line('user', user);
  line('date', strftime(date));
  if (debug) {
    const { modified, added, removed } = changes.files(rev);
    fileLine('files', modified, 'ui.debug');
    fileLine('files+', added, 'ui.debug');
    fileLine('files-', removed, 'ui.debug');
  } else if (verbose) fileLine('files', files, 'ui.note');
  const copies = verbose && shown.withCopies ? changes.copies(rev) : [];
  const copyTexts = copies.map(([copy, source]) => `${pathToText(copy)} (${pathToText(source)})`);
  if (copies.length > 0) line('copies', copyTexts.join(' '), 'ui.note log.copies');
  if (debug)
    for (const [key, value] of log.extras(rev)) line('extra', `${key}=${escapeBytes(value)}`, 'ui.debug log.extra');

  const message = trimSpace(description);
  const label = 'ui.note log.description';
  if (message && verbose) pieces.push({ text: 'description:\n', label }, { text: message, label }, { text: '\n\n' });
  else if (message) line('summary', firstLine(message));
  return [...pieces, { text: '\n' }];
}

export function changesetFields({ log, changes, terminal, withCopies }: ChangesetDisplay, rev: Rev): TemplateFields {
  const identity = { rev, node: log.node(rev) };
  if (terminal.quiet) return identity;
  const { branch, user, date, files, manifest, description } = log.changeset(rev);
  const common = {
    ...identity,
    branch,
    user,
    phase: log.phase(rev),
    date: new Timestamp(date.seconds, date.offset),
    desc: description,
    bookmarks: listOf('bookmark', log.bookmarks(rev)),
    tags: listOf('tag', log.tagNames(rev)),
    parents: listOf(
      'node',
      log.parents(rev).map((parent) => log.node(parent)),
    ),
  };
  if (terminal.debug) {
    const kinds = Object.entries(changes.files(rev)).map(([kind, paths]) => [kind, fileList(paths)]);
    return { ...common, ...Object.fromEntries(kinds), manifest, extra: dictOf(log.extras(rev)) };
  }
  if (!terminal.verbose) return common;
  const copies = withCopies ? changes.copies(rev) : [];
  return { ...common, files: fileList(files), copies: copies.length > 0 ? copyList(copies) : undefined };
}
