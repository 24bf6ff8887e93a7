import { Args, diffOptionsOf } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import { type LogContext, type RowTemplates, Templater } from '@shoal/inspect';
import type { Invocation } from '@shoal/invocation';
import {
  Concatenation,
  type LabeledText,
  type Template,
  type TemplateSubject,
  toJsonRow,
  toLabeledText,
} from '@shoal/query';
import type { Terminal } from '@shoal/terminal';
import { outputWidth } from './diff.ts';

/** `json`, or `json(rev, desc)` for some fields only. */
const JSON_SPEC = /^json(?:\(([\w\s,]*)\))?$/;

export function openTemplater({ terminal, cwd }: Invocation, config: Config, log: LogContext | undefined): Templater {
  const verbosity = terminal.debug ? 'debug' : terminal.verbose ? 'verbose' : terminal.quiet ? 'quiet' : '';
  const diffOptions = diffOptionsOf(config, new Args());
  return new Templater({ config, log, cwd, verbosity, columns: outputWidth(terminal, config), diffOptions });
}

export function isJson(spec: string | undefined): boolean {
  return JSON_SPEC.test(spec ?? '');
}

/** What the value of `-T` asks for. */
export function templateLayoutOf(templater: Templater, spec: string): RowTemplates {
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
