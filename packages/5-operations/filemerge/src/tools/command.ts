/** Builds the command lines of merge tools, and the files that they name. */
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { encodeText, pathToText, type RepoPath } from '@shoal/core';

export const DEFAULT_ARGUMENTS = '$local $base $other';

/** A byte that is not UTF-8, as `decodeText` keeps it. Node cannot pass one to a program, but the shell can make it. */
const RAW_BYTE = /[\udc80-\udcff]/gu;

/** Quotes `text` as one word for the shell. */
export function quoteForShell(text: string): string {
  const printed = (byte: string) => `'"$(printf '\\${encodeText(byte).readUInt8().toString(8)}')"'`;
  return `'${text.replaceAll("'", "'\\''").replace(RAW_BYTE, printed)}'`;
}

/**
 * Replaces each `$name` with its value. A value stays one word and is never interpreted by the shell, even inside the
 * template's quotes.
 */
export function interpolateArguments(template: string, values: Readonly<Record<string, string>>): string {
  let open = '';
  const tokens = new RegExp(`\\\\?\\$(${Object.keys(values).join('|')})|\\\\[\\\\"]|\\\\'|['"]`, 'g');
  return template.replace(tokens, (token, name: string | undefined) => {
    if (name !== undefined)
      return token.startsWith('\\') && open !== "'" ? token : open + quoteForShell(values[name] ?? '') + open;
    // A backslash escapes nothing between single quotes.
    const mark = token.length === 1 || open === "'" ? token.slice(-1) : '';
    if (mark === open) open = '';
    else if (open === '') open = mark;
    return token;
  });
}

/** A private folder for the versions that a tool is given. */
export class ToolFiles implements Disposable {
  private readonly folder: string;

  constructor(temporaryFolder = tmpdir()) {
    this.folder = fs.mkdtempSync(join(temporaryFolder, 'hgmerge-'));
  }

  /** `main.c` becomes `main~base.c`, so that the tool can tell the language. */
  add(role: string, path: RepoPath, contents: Buffer): string {
    const { name, ext } = posix.parse(pathToText(path));
    const file = join(this.folder, `${name}~${role}${ext}`);
    fs.writeFileSync(encodeText(file), contents);
    return file;
  }

  [Symbol.dispose](): void {
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}
