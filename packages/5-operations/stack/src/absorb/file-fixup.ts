import {
  type Context,
  fileKeyId,
  pathFromText,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { isBinary, linesOfFile } from '@shoal/delta';
import { type Contents, ensureReadable, peekFiles, readContents } from '@shoal/files';
import { joinLines } from '@shoal/hunks';
import { firstLine } from '@shoal/query';
import { editBytes, type Repo } from '@shoal/repo';
import { type FileHistory, followFile, type Stack } from './file-history.ts';
import { formatLineTable, parseLineTable } from './line-table.ts';
import { type PlannedChange, planAbsorb } from './plan.ts';
import { Weave } from './weave.ts';

/** One edited file, and where in the stack its edits go. */
export interface FileFixup extends FileHistory {
  readonly path: RepoPath;
  /** The contents of each version. */
  readonly texts: readonly Buffer[];
  /** The lines of the last one. */
  readonly newest: readonly string[];
  readonly weave: Weave;
  readonly changes: readonly PlannedChange[];
}

export interface FixedFile extends FileFixup {
  /** The new contents of each version. */
  readonly fixed: readonly Buffer[];
  /** How many changes were absorbed, in whole or in part, and how many there were. */
  readonly applied: number;
  readonly total: number;
}

/** Plans each file of `wanted` that is text in every version. With `evenUnchanged`, it need have no edit. */
export async function planFixups(
  repo: Repo,
  stack: Stack,
  wanted: ReadonlyMap<RepoPath, Buffer>,
  evenUnchanged: boolean,
  context: Context,
): Promise<FileFixup[]> {
  const [fixups, taken]: [FileFixup[], Set<string>] = [[], new Set()];
  for (const [path, contents] of wanted) {
    const history = await followFile(repo, stack, path, taken, context);
    const texts = await readTexts(repo, history, context);
    if (!texts || (texts.at(-1)?.equals(contents) && !evenUnchanged)) continue;
    for (const { entry } of history.versions.slice(1)) if (entry) taken.add(fileKeyId(entry));
    const versions = texts.map((text) => linesOfFile(text, pathToText(path)));
    const [weave, newest = []] = [Weave.of(versions), versions.at(-1)];
    const changes = planAbsorb(weave, newest, linesOfFile(contents, pathToText(path)));
    fixups.push({ ...history, path, texts, newest, weave, changes });
  }
  return fixups;
}

/** Gives `undefined` if a version is binary or a link. */
async function readTexts(repo: Repo, { versions }: FileHistory, context: Context): Promise<Buffer[] | undefined> {
  const entries = versions.flatMap(({ entry }) => entry ?? []);
  const found: Contents[] = [];
  for await (const [{ flag }, contents] of peekFiles(repo, entries, context)) {
    if (flag === 'l' || (Buffer.isBuffer(contents) ? isBinary(contents) : contents.isBinary)) return undefined;
    found.push(contents);
  }
  if (!found.every(Buffer.isBuffer)) await ensureReadable(repo, entries, context);
  const texts: Buffer[] = versions[0]?.entry ? [] : [Buffer.alloc(0)];
  for (const [index, entry] of entries.entries()) {
    const contents = found[index];
    texts.push(Buffer.isBuffer(contents) ? contents : await readContents(repo, entry, context));
  }
  return texts;
}

/** Works out the new contents of each version. With `editsLines`, the user has the last word. */
export async function fixFile(repo: Repo, fixup: FileFixup, editsLines: boolean, context: Context): Promise<FixedFile> {
  const { changes, texts } = fixup;
  const weave = fixup.weave.replace(changes.flatMap(({ absorbed }) => absorbed));
  const edited = editsLines ? await editLines(repo, fixup, weave, context) : undefined;
  const fixed = texts.map((_, version) => joinLines(edited ? (edited.get(version) ?? []) : weave.linesIn(version)));
  if (edited) return { ...fixup, fixed, applied: 1, total: 1 };
  return {
    ...fixup,
    fixed,
    applied: changes.filter(({ absorbed }) => absorbed.length > 0).length,
    total: changes.length,
  };
}

/** Gives the lines of each version, or `undefined` if the user changed nothing. */
async function editLines(repo: Repo, { path, versions }: FileFixup, weave: Weave, context: Context) {
  const { changelog } = repo.store;
  const titleOf = (rev: Rev) =>
    `${shortNode(changelog.node(rev))} ${pathFromText(firstLine(changelog.read(rev).description))}`;
  const columns = versions.flatMap(({ rev, entry }, version) => (entry ? { version, title: titleOf(rev) } : []));
  const table = Buffer.from(formatLineTable(path, columns, weave), 'latin1');
  const edited = await editBytes(repo, 'absorb', table, {}, context);
  if (typeof edited === 'number')
    throw new ShoalError('input', `edit failed: the editor exited with status ${edited}`, { exitKind: 'cancelled' });
  return edited.equals(table) ? undefined : parseLineTable(edited.toString('latin1'), columns);
}
