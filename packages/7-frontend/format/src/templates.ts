import { resolve } from 'node:path';
import { Args, diffOptionsOf } from '@shoal/arguments';
import { type Config, hasUnknownExtension, isExtensionEnabled, UTF8 } from '@shoal/config';
import { onlyInHg } from '@shoal/core';
import { isStyleFile, LogContext, type RowTemplates, readStyleFile, type StyleFile, Templater } from '@shoal/inspect';
import type { Invocation } from '@shoal/invocation';
import {
  Concatenation,
  type LabeledText,
  type Template,
  type TemplateSubject,
  toJsonRow,
  toLabeledText,
} from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Terminal } from '@shoal/terminal';
import { outputWidth } from './diff.ts';

/** `json`, or `json(rev, desc)` for some fields only. */
const JSON_SPEC = /^json(?:\(([\w\s,]*)\))?$/;

export function openTemplater(
  invocation: Invocation,
  config: Config,
  log: LogContext | undefined,
  style?: StyleFile,
): Templater {
  const { terminal, cwd } = invocation;
  const verbosity = terminal.debug ? 'debug' : terminal.verbose ? 'verbose' : terminal.quiet ? 'quiet' : '';
  const diffOptions = diffOptionsOf(config, new Args());
  const onUnknownKeyword = (name: string) => {
    const error = onlyInHg(`{${name}}`);
    const mayExist = name === 'lfs_files' ? isExtensionEnabled(config, 'lfs') : hasUnknownExtension(config);
    if (mayExist && invocation.goesToHg(error)) throw error;
  };
  return new Templater({
    config,
    log,
    cwd,
    verbosity,
    columns: outputWidth(terminal, config),
    diffOptions,
    style,
    onUnknownKeyword,
  });
}

/** JSON is always UTF-8. */
export function openLog({ context }: Invocation, repo: Repo, template?: string): LogContext {
  return new LogContext(repo, context, isJson(template) ? UTF8 : repo.config.encoding);
}

export function isJson(spec: string | undefined): boolean {
  return JSON_SPEC.test(spec ?? '');
}

/** What the value of `-T` asks for. `topic` is the template that a style file has for these rows. */
export function templateLayoutOf(
  invocation: Invocation,
  config: Config,
  log: LogContext | undefined,
  spec: string,
  topic: string,
): RowTemplates {
  if (isStyleFile(spec, invocation.cwd))
    return openTemplater(invocation, config, log, readStyleFile(resolve(invocation.cwd, spec))).styleTemplates(topic);
  const templater = openTemplater(invocation, config, log);
  if (!isJson(spec)) return templater.rowTemplates(spec);
  const names = JSON_SPEC.exec(spec)?.[1];
  const row: Template =
    names === undefined
      ? ({ fields }) => `\n${toJsonRow({ ...fields, index: undefined })}`
      : templater.compile(`\n {dict(${names})|json}`);
  return { header: () => '[', row, separator: () => ',', footer: () => '\n]\n' };
}

/** One row, after the separator if it is not the first. */
export function renderRow({ row, separator }: RowTemplates, subject: TemplateSubject, index: number): LabeledText[] {
  const numbered = { ...subject, fields: { index, ...subject.fields } };
  return toLabeledText(new Concatenation([index > 0 ? (separator?.({}) ?? null) : null, row(numbered)]));
}

export function writePieces(terminal: Terminal, pieces: readonly LabeledText[]): void {
  for (const { text, label } of pieces) terminal.write(text, label);
}
