/**
 * An hgrc is lines of these kinds:
 *
 *     [section]
 *     name = value
 *       an indented line continues the value
 *     # a comment, or ; a comment. It starts in the first column, and does not end a value
 *     %include file
 *     %unset name
 */
import { configError } from './error.ts';

export interface ConfigItem {
  readonly section: string;
  readonly name: string;
  readonly value: string;
  /** `FILE:LINE` of the value's last line, `$VARIABLE` or `--config`. */
  readonly source: string;
}

export interface Assignment extends ConfigItem {
  readonly kind: 'set';
}

export interface Removal {
  readonly kind: 'unset';
  readonly section: string;
  readonly name: string;
}

export interface Inclusion {
  readonly kind: 'include';
  readonly file: string;
  readonly source: string;
}

export type ConfigChange = Assignment | Removal;
export type HgrcStatement = ConfigChange | Inclusion;

// Only ASCII counts as white space: `\s` and `trim` would also take a no-break space out of a value.
const SPACES = ' \t\v\f';
const COMMENT = /^[#;]/;
const SECTION = /^\[([^[]+)\]/;
const INCLUDE = /^%include[ \t\v\f]+(.+)/s;
const UNSET = /^%unset[ \t\v\f]+([^ \t\v\f]+)/;

/** `file` names the text in sources and errors. */
export function parseHgrc(text: string, file: string): HgrcStatement[] {
  const statements: HgrcStatement[] = [];
  let section = '';
  let open: Assignment | undefined;
  for (const [index, line] of text.split(/\r\n|\r|\n/).entries()) {
    const source = `${file}:${index + 1}`;
    if (line.includes('\0')) throw configError(source, 'unexpected NUL byte', 'save the file as UTF-8');
    if (COMMENT.test(line)) continue;
    const content = trimSpaces(line);
    if (content === '') {
      open = undefined;
    } else if (SPACES.includes(line.charAt(0))) {
      if (!open) throw configError(source, `unexpected leading whitespace: ${line.trimEnd()}`);
      open = { ...open, value: `${open.value}\n${content}`, source };
      statements[statements.length - 1] = open;
    } else {
      const header = SECTION.exec(content)?.[1];
      section = header ?? section;
      const statement = header === undefined ? parseStatement(content, section, source) : undefined;
      if (statement) statements.push(statement);
      open = statement?.kind === 'set' ? statement : undefined;
    }
  }
  return statements;
}

function parseStatement(line: string, section: string, source: string): HgrcStatement {
  const file = INCLUDE.exec(line)?.[1];
  if (file !== undefined) return { kind: 'include', file, source };
  const equals = line.indexOf('=');
  if (equals > 0) {
    const value = trimSpaces(line.slice(equals + 1));
    return { kind: 'set', section, name: trimSpaces(line.slice(0, equals)), value, source };
  }
  const name = UNSET.exec(line)?.[1];
  if (name !== undefined) return { kind: 'unset', section, name };
  throw configError(source, line);
}

function trimSpaces(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && SPACES.includes(text.charAt(start))) start++;
  while (end > start && SPACES.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}
