import { basename } from 'node:path';
import { pathFromText, type Rev, ShoalError, shortNode } from '@shoal/core';
import type { Invocation } from '@shoal/invocation';
import { firstLine, type TemplateSubject, toText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { openLog, openTemplater } from './templates.ts';

/** `percent` has the `%` fields that the command adds to the revision's. */
type Subject = TemplateSubject & { readonly rev: Rev; readonly percent?: Readonly<Record<string, string>> };

/** Gives a function that expands the name of an output file, which is a template with `%` fields. */
export function outputNamer(invocation: Invocation, repo: Repo, format: string): (subject: Subject) => Promise<string> {
  const log = openLog(invocation, repo);
  const letters: string[] = [];
  let depth = 0;
  // Outside braces, a backslash is itself. Inside them, it may escape a brace.
  const text = format.replace(/[\\{}]|%[^{]?/gs, (token, at: number) => {
    if (depth > 0 && format[at - 1] === '\\') return token;
    if (token === '{' || token === '}') depth = Math.max(depth + (token === '{' ? 1 : -1), 0);
    if (depth > 0 || !/^(?:%|\\$)/.test(token)) return token;
    if (token === '%') throw new ShoalError('input', 'incomplete format spec in output filename');
    return token === '\\' ? '\\\\' : `{_field${letters.push(token.slice(1)) - 1}}`;
  });
  const template = openTemplater(invocation, repo.config, log).compile(text);
  return ({ percent, ...subject }) => {
    const { rev } = subject;
    const known: Record<string, string> = {
      '%': '%',
      H: log.node(rev),
      h: shortNode(log.node(rev)),
      R: String(rev),
      r: String(rev),
      // As in hg, each byte that is not an ASCII letter or digit becomes an underscore.
      m: pathFromText(firstLine(log.changeset(rev).description.trimStart())).replace(/\W/g, '_'),
      b: basename(repo.root),
      ...percent,
    };
    const fields = letters.map((letter, index) => {
      if (known[letter] === undefined)
        throw new ShoalError('input', `invalid format spec '%${letter}' in output filename`);
      return [`_field${index}`, known[letter]];
    });
    return log.fetchQueue.evaluate(() =>
      toText(template({ ...subject, fields: { ...subject.fields, ...Object.fromEntries(fields) } })),
    );
  };
}
