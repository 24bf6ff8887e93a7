import { type Context, ShoalError } from '@shoal/core';
import { applyHunks, splitLines } from '@shoal/delta';
import { defaultUser } from '@shoal/history';
import { editBytes, type Repo } from '@shoal/repo';
import { type ChangedFile, type FileChoice, isIndivisible, linesOfBase } from './changed-file.ts';
import { type Base, formatHunk, type Hunk, splitHunks, withoutLeftOut } from './hunk.ts';

/** Opens `choices` in the editor as one patch. Gives what the user wrote in their place, or else what went wrong. */
export type HunkEditor = (choices: readonly FileChoice[]) => Promise<FileChoice[] | string>;

const INSTRUCTIONS: Readonly<Record<Base, string>> = {
  old: "# To leave out a '+' line, delete it. To leave out a '-' line, put a space in place of its '-'.\n",
  new: "# These changes will be undone. To keep a '+' line, put a space in place of its '+'.\n# To do without a '-' line, delete it.\n",
};
const MORE_INSTRUCTIONS = "# The counts in the @@ line need no mending. Lines that start with '#' are ignored.\n";

export function hunkEditor(repo: Repo, base: Base, context: Context): HunkEditor {
  return async (choices) => {
    const diffs = choices.flatMap(({ file, hunks }) => [
      ...file.header,
      ...hunks.flatMap((hunk) => formatHunk(withoutLeftOut(hunk, base))),
    ]);
    const patch = Buffer.from([...diffs, '#\n', INSTRUCTIONS[base], MORE_INSTRUCTIONS].join(''), 'latin1');
    const edited = await editBytes(repo, 'hunk', patch, userVariable(repo, context), context);
    if (typeof edited === 'number') return `editor exited with exit code ${edited}`;
    const written: FileChoice[] = [];
    for (const [file, body] of splitByFile(splitLines(edited.toString('latin1')), choices)) {
      const hunks = isIndivisible(file)
        ? file.hunks
        : placeHunks(
            linesOfBase(file, base),
            splitHunks(restoreBlankContext(body)),
            base,
            repo.config.get('patch.fuzz'),
          );
      if (!hunks) return 'the edited hunk does not apply';
      written.push({ file, hunks });
    }
    return written;
  };
}

/** The lines below the first line of each file's header. The only file needs no header. */
function splitByFile(lines: readonly string[], choices: readonly FileChoice[]): Map<ChangedFile, string[]> {
  const [only, other] = choices;
  if (only && !other && lines.some((line) => line.startsWith('@@'))) return new Map([[only.file, [...lines]]]);
  const byFirstLine = new Map(choices.map(({ file }) => [file.header[0], file]));
  const bodies = new Map<ChangedFile, string[]>();
  let body: string[] = [];
  for (const line of lines) {
    const file = byFirstLine.get(line);
    if (file) {
      body = [];
      bodies.set(file, body);
    } else body.push(line);
  }
  return bodies;
}

function userVariable({ config }: Repo, context: Context): Record<string, string> {
  try {
    return { HGUSER: defaultUser(config, { ...context, emit: () => {} }) };
  } catch (error) {
    // Discarding a hunk needs no user name.
    if (error instanceof ShoalError) return {};
    throw error;
  }
}

/** Editors strip the space from an empty line of context. Empty lines after the hunk are no part of it. */
function restoreBlankContext(lines: readonly string[]): string[] {
  const last = lines.findLastIndex((line) => /^[-+ ]/.test(line));
  return lines.map((line, index) => (index < last ? line.replace(/^(?=\r?\n)/, ' ') : line));
}

/** Finds where each edited hunk fits in `text`, the version `base`. Gives `undefined` if one fits nowhere. */
export function placeHunks(
  text: readonly string[],
  hunks: readonly Hunk[],
  base: Base,
  fuzz: number,
): Hunk[] | undefined {
  const whole = text.join('');
  const placed: Hunk[] = [];
  for (const hunk of hunks) {
    const { above, below, start } = hunk;
    const changed =
      base === 'old' ? hunk.lines : hunk.lines.map((line) => (line[0] === '+' ? '-' : '+') + line.slice(1));
    const attempt = { start: start[base] - above.length, lines: [...above, ...changed, ...below] };
    const place = applyHunks(whole, [attempt], { fuzz, eol: 'strict' }).outcomes[0]?.placed;
    if (!place) return undefined;
    placed.push({
      ...hunk,
      isEdited: true,
      start: { ...start, [base]: place.line + Math.max(above.length - place.fuzz, 0) },
    });
  }
  return placed;
}
