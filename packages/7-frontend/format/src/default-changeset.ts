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
  WORKING_REV,
} from '@shoal/query';
import type { Terminal } from '@shoal/terminal';

const HEADING_WIDTH = 13;

export interface ChangesetDisplay {
  readonly log: LogContext;
  readonly changes: ChangesetFiles;
  readonly terminal: Terminal;
  readonly withCopies: boolean;
}

/** The colour labels of a changeset's phase and obsolescence. Without colour it is empty, which saves reading the phases. */
export function phaseLabel({ log, terminal }: Pick<ChangesetDisplay, 'log' | 'terminal'>, rev: Rev): string {
  if (!terminal.isColored) return '';
  const instabilities = log.evolution.instabilities(rev);
  return [
    `changeset.${log.phase(rev)}`,
    ...(log.evolution.isObsolete(rev) ? ['changeset.obsolete'] : []),
    ...(instabilities.length > 0 ? ['changeset.unstable'] : []),
    ...instabilities.map((kind) => `instability.${kind}`),
  ].join(' ');
}

/** The style `phases` adds the phase, and `status` lists the files as `status` does. */
export function changesetText(shown: ChangesetDisplay, rev: Rev, style?: 'phases' | 'status'): LabeledText[] {
  const { log, changes, terminal } = shown;
  const { quiet, verbose, debug } = terminal;
  const id = (which: Rev) => `${which}:${displayNode(log.node(which), debug)}`;
  if (quiet) return [{ text: `${id(rev)}\n`, label: 'log.node' }];

  const pieces: LabeledText[] = [];
  const line = (heading: string, text: string, label = `log.${heading}`) =>
    pieces.push({ text: `${`${heading}:`.padEnd(HEADING_WIDTH)}${text}\n`, label });
  const fileLine = (heading: string, paths: readonly RepoPath[], level: string) =>
    paths.length > 0 && line(heading, paths.map(pathToText).join(' '), `${level} log.files`);
  const { branch, user, date, manifest, description } = log.changeset(rev);

  line('changeset', id(rev), `log.changeset ${phaseLabel(shown, rev)}`);
  if (branch !== 'default') line('branch', branch);
  for (const name of rev === WORKING_REV && !style ? [] : log.bookmarks(rev)) line('bookmark', name);
  for (const name of log.tagNames(rev)) line('tag', name);
  if (log.topic(rev)) line('topic', log.topic(rev));
  if (debug || style === 'phases') line('phase', log.phase(rev));
  for (const parent of log.notableParents(rev, debug))
    line('parent', id(parent), `log.parent ${phaseLabel(shown, parent)}`);
  if (debug)
    line('manifest', rev === WORKING_REV ? id(rev) : `${log.manifestRev(rev)}:${manifest}`, 'ui.debug log.manifest');
  line('user', user);
  line('date', strftime(date));
  for (const fate of log.evolution.describeFates(rev, terminal)) line('obsolete', fate, 'log.obsfate');
  const instabilities = log.evolution.instabilities(rev);
  if (instabilities.length > 0) line('instability', instabilities.join(', '));
  const listsFiles = verbose && style !== 'status';
  if (debug && listsFiles) {
    const { modified, added, removed } = changes.files(rev);
    fileLine('files', modified, 'ui.debug');
    fileLine('files+', added, 'ui.debug');
    fileLine('files-', removed, 'ui.debug');
  } else if (listsFiles) fileLine('files', changes.listed(rev), 'ui.note');
  const copies = listsFiles && shown.withCopies ? changes.copies(rev) : [];
  const copyTexts = copies.map(([copy, source]) => `${pathToText(copy)} (${pathToText(source)})`);
  if (copies.length > 0) line('copies', copyTexts.join(' '), 'ui.note log.copies');
  if (debug)
    for (const [key, value] of log.extras(rev)) line('extra', `${key}=${escapeBytes(value)}`, 'ui.debug log.extra');

  const message = trimSpace(description);
  const label = 'ui.note log.description';
  if (message && verbose) pieces.push({ text: 'description:\n', label }, { text: message, label }, { text: '\n\n' });
  else if (message) line('summary', firstLine(message));
  const files = style === 'status' ? statusLines(shown, rev) : [];
  return [...pieces, ...files, { text: '\n' }];
}

function statusLines({ changes, withCopies }: ChangesetDisplay, rev: Rev): LabeledText[] {
  const files = changes.files(rev);
  const sources = new Map(withCopies ? changes.copies(rev) : []);
  const lines = (['modified', 'added', 'removed'] as const).flatMap((kind) =>
    files[kind].flatMap((path) => {
      const source = sources.get(path);
      const line = { text: `${kind.charAt(0).toUpperCase()} ${pathToText(path)}\n`, label: `status.${kind}` };
      return source ? [line, { text: `  ${pathToText(source)}\n`, label: 'status.copied' }] : line;
    }),
  );
  return lines.length > 0 ? [{ text: 'files:\n', label: 'ui.note log.files' }, ...lines] : [];
}

export function changesetFields({ log, changes, terminal, withCopies }: ChangesetDisplay, rev: Rev): TemplateFields {
  const identity = { rev, node: log.node(rev) };
  if (terminal.quiet) return identity;
  const { branch, user, date, manifest, description } = log.changeset(rev);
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
    return {
      ...common,
      ...Object.fromEntries(kinds),
      manifest: rev === WORKING_REV ? log.node(rev) : manifest,
      extra: dictOf(log.extras(rev)),
    };
  }
  if (!terminal.verbose) return common;
  const copies = withCopies ? changes.copies(rev) : [];
  return { ...common, files: fileList(changes.listed(rev)), copies: copies.length > 0 ? copyList(copies) : undefined };
}
