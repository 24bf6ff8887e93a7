/** The ways to print changesets that need no template. */
import fs from 'node:fs';
import { resolve } from 'node:path';
import { expandPath } from '@shoal/config';
import { onlyInHg, pathToText, type RepoPath, type Rev, ShoalError, shortNode } from '@shoal/core';
import { type RowTemplates, readStyleFile } from '@shoal/inspect';
import type { Invocation } from '@shoal/invocation';
import {
  Concatenation,
  emailOf,
  escapeXml,
  firstLine,
  type LabeledText,
  personOf,
  shortUser,
  strftime,
  trimSpace,
} from '@shoal/query';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { type ChangesetDisplay, changesetText, phaseLabel } from './default-changeset.ts';
import { openTemplater } from './templates.ts';

interface Style {
  readonly row: (shown: ChangesetDisplay, rev: Rev) => readonly LabeledText[];
  readonly header?: string;
  readonly footer?: string;
}

const STYLES = new Map<string, Style>([
  ['compact', { row: compact }],
  ['default', { row: changesetText }],
  ['phases', { row: (shown, rev) => changesetText(shown, rev, 'phases') }],
  ['status', { row: (shown, rev) => changesetText(shown, rev, 'status') }],
  ['xml', { row: xml, header: '<?xml version="1.0"?>\n<log>\n', footer: '</log>\n' }],
]);
const HG_ONLY_STYLE = /^(?:bisect|changelog|show)$/;

export function builtInStyle(name: string, shown: ChangesetDisplay): RowTemplates | undefined {
  const style = STYLES.get(name);
  if (!style) return undefined;
  const pieces = (rev: Rev) => style.row(shown, rev).map(({ text, label }) => new Concatenation([text], label));
  return {
    header: () => style.header ?? null,
    row: ({ rev }) => (rev === undefined ? null : new Concatenation(pieces(rev))),
    footer: () => style.footer ?? null,
  };
}

/** What `--style` or `ui.style` names. */
export function namedStyle(invocation: Invocation, name: string, shown: ChangesetDisplay): RowTemplates {
  const { log } = shown;
  const { config } = log.repo;
  const builtIn = builtInStyle(name.replace(/^map-cmdline\./, ''), shown);
  if (builtIn) return builtIn;
  if (HG_ONLY_STYLE.test(name)) throw onlyInHg(`style '${name}'`);
  const file = resolve(invocation.cwd, expandPath(name, config.env));
  if (!fs.existsSync(file))
    throw new ShoalError('input', `style '${name}' not found`, {
      hint: `available styles: ${[...STYLES.keys()].join(', ')}`,
    });
  return openTemplater(invocation, config, log, readStyleFile(file)).styleTemplates('changeset');
}

function compact(shown: ChangesetDisplay, rev: Rev): LabeledText[] {
  const { log, terminal } = shown;
  const revision = { text: String(rev), label: `log.changeset ${phaseLabel(shown, rev)}` };
  const hash = { text: shortNode(log.node(rev)), label: 'log.node' };
  if (terminal.quiet) return [revision, { text: ':' }, hash, { text: '\n' }];
  const list = (open: string, texts: readonly string[], label: string, close: string): LabeledText[] =>
    texts.flatMap((text, index) => [
      { text: index > 0 ? ',' : open },
      { text, label },
      { text: index === texts.length - 1 ? close : '' },
    ]);
  const { user, date, description } = log.changeset(rev);
  const gap = { text: '   ' };
  return [
    revision,
    ...list('[', log.tagNames(rev), 'log.tag', ']'),
    ...list('[', terminal.verbose ? [] : log.bookmarks(rev), 'log.bookmark', ']'),
    ...list(':', log.notableParents(rev, terminal.debug).map(String), 'log.parent', ''),
    ...[gap, hash, gap, { text: strftime(date, '%F %R %z'), label: 'log.date' }, gap],
    { text: terminal.verbose ? user : shortUser(user), label: 'log.user' },
    { text: '\n  ' },
    {
      text: trimSpace(terminal.verbose ? description : firstLine(trimSpace(description))),
      label: 'ui.note log.description',
    },
    { text: '\n\n' },
  ];
}

function xml({ log, changes, terminal }: ChangesetDisplay, rev: Rev): LabeledText[] {
  const element = (name: string, text: string, attributes = '') => `<${name}${attributes}>${escapeXml(text)}</${name}>`;
  const identity = (which: Rev) => `revision="${which}" node="${log.node(which)}"`;
  const { branch, user, date, description } = log.changeset(rev);
  const lines = [
    `<logentry ${identity(rev)}>`,
    ...(branch === DEFAULT_BRANCH ? [] : [element('branch', branch)]),
    ...log.bookmarks(rev).map((name) => element('bookmark', name)),
    ...log.tagNames(rev).map((name) => element('tag', name)),
    ...log.notableParents(rev, terminal.debug).map((parent) => `<parent ${identity(parent)} />`),
    element('author', personOf(user), ` email="${escapeXml(emailOf(user))}"`),
    element('date', strftime(date, '%FT%T%1:%2')),
    element('msg', trimSpace(description), ' xml:space="preserve"'),
  ];
  if (terminal.verbose) {
    const { added, removed, modified } = changes.files(rev);
    const paths = (action: string, all: readonly RepoPath[]) =>
      all.map((path) => element('path', pathToText(path), ` action="${action}"`));
    const copies = changes
      .copies(rev)
      .map(([copy, source]) => element('copy', pathToText(copy), ` source="${escapeXml(pathToText(source))}"`));
    lines.push(
      ['<paths>', ...paths('A', added), ...paths('R', removed), ...paths('M', modified), '</paths>'].join('\n'),
    );
    if (copies.length > 0) lines.push(['<copies>', ...copies, '</copies>'].join('\n'));
  }
  if (terminal.debug)
    lines.push(...log.extras(rev).map(([key, value]) => element('extra', value, ` key="${escapeXml(key)}"`)));
  return [{ text: `${lines.join('\n')}\n</logentry>\n` }];
}
