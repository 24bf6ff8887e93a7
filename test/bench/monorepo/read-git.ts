/** Reads the ancestors of a git repository's HEAD, with their merges, renames and tags. */
import { execFileSync } from 'node:child_process';
import { decodeText, pathFromLatin1, type RepoPath } from '@shoal/core';
import type { Commit, FileWrite } from './commit.ts';
import { SERVER_ENV } from './fixture.ts';

const COMMITS_AT_ONCE = 500;
const FLAGS = { '100644': '', '100664': '', '100755': 'x', '120000': 'l' };
/** hg cannot store these names. */
const UNSTORABLE = /[\n\r]|(^|\/)\.hg(\/|$)/i;

interface Change {
  readonly path: RepoPath;
  /** `undefined` for a file that is removed, or has become a submodule. */
  readonly flag: FileWrite['flag'] | undefined;
  readonly blob: string;
  readonly renamedFrom: RepoPath | undefined;
}

/** A merge of more than two parents becomes a merge of the first two, and then an empty merge for each other one. */
export function* readGitHistory(root: string): Generator<Commit> {
  const git = (args: string[], input?: readonly string[]) =>
    execFileSync('git', args, {
      cwd: root,
      env: SERVER_ENV,
      input: input?.join('\n').concat('\n'),
      maxBuffer: Infinity,
    });
  const lines = (...args: string[]) => git(args).toString().split('\n').filter(Boolean);
  const graph = lines('rev-list', '--date-order', '--reverse', '--parents', 'HEAD').map((line) => line.split(' '));
  const tags = new Map<string, string[]>();
  for (const line of lines('for-each-ref', '--format=%(refname:strip=2) %(*objectname) %(objectname)', 'refs/tags')) {
    const [name, id] = line.split(/ +/);
    tags.set(id, [...(tags.get(id) ?? []), name]);
  }

  const numbers = new Map<string, number>();
  let count = 0;
  for (let start = 0; start < graph.length; start += COMMITS_AT_ONCE) {
    const batch = graph.slice(start, start + COMMITS_AT_ONCE);
    const compare = (flags: string[], commits: string[][]) =>
      git(
        ['diff-tree', '--stdin', '-r', '-z', '--root', '--no-abbrev', ...flags],
        commits.map((ids) => ids.join(' ')),
      );
    const changes = parseChanges(
      compare(
        ['-M'],
        batch.map((ids) => ids.slice(0, 2)),
      ),
    );
    const merges = batch.filter((ids) => ids.length > 2).map((ids) => ids.slice(0, 3));
    const merged = parseChanges(compare(['-c', '--raw', '--no-renames'], merges));
    const ownChanges = ([id, , second]: string[]) => (second ? merged : changes).get(id) ?? [];
    const blobs = batch.flatMap(ownChanges).flatMap(({ flag, blob }) => (flag === undefined ? [] : blob));
    const objects = parseObjects(git(['cat-file', '--batch'], [...new Set([...batch.map(([id]) => id), ...blobs])]));

    for (const [id, ...parentIds] of batch) {
      const own = new Set(ownChanges([id, ...parentIds]).map(({ path }) => path));
      const parents = [...new Set(parentIds)].map((parent) => numbers.get(parent));
      const written: FileWrite[] = [];
      const removed: RepoPath[] = [];
      for (const { path, flag, blob, renamedFrom } of changes.get(id) ?? []) {
        if (renamedFrom) removed.push(renamedFrom);
        if (flag === undefined) removed.push(path);
        else
          written.push({ path, flag, renamedFrom, read: () => objects.get(blob), isFromSecondParent: !own.has(path) });
      }
      const fields = { ...parseCommit(objects.get(id)), gitId: id };
      yield { ...fields, parents: parents.slice(0, 2), tags: tags.get(id), written, removed };
      for (const other of parents.slice(2)) yield { ...fields, parents: [count++, other], written: [], removed: [] };
      numbers.set(id, count++);
    }
  }
}

/** Parses the raw format of `git diff-tree -z`, in which a change has one colon, mode and object for each parent. */
function parseChanges(output: Buffer): Map<string, Change[]> {
  const commits = new Map<string, Change[]>();
  const fields = output.toString('latin1').split('\0').values();
  let changes: Change[];
  for (const field of fields) {
    if (!field.startsWith(':')) {
      changes = [];
      commits.set(field, changes);
      continue;
    }
    const words = field.replace(/^:+/, '').split(' ');
    const modes = words.slice(0, words.length >> 1);
    const [blob, status] = words.slice(-2);
    const renamedFrom = /^R\d/.test(status) ? pathFromLatin1(fields.next().value) : undefined;
    const path = pathFromLatin1(fields.next().value);
    if (!modes.some((mode) => mode in FLAGS)) continue;
    const source = renamedFrom && !UNSTORABLE.test(renamedFrom) ? renamedFrom : undefined;
    if (!UNSTORABLE.test(path)) changes.push({ path, flag: FLAGS[modes.at(-1)], blob, renamedFrom: source });
    else if (source) changes.push({ path: source, flag: undefined, blob, renamedFrom: undefined });
  }
  return commits;
}

/** `git cat-file --batch` gives a line of name, type and size, and then the object and a newline. */
function parseObjects(output: Buffer): Map<string, Buffer> {
  const objects = new Map<string, Buffer>();
  for (let at = 0; at < output.length; ) {
    const start = output.indexOf('\n', at) + 1;
    const [id, , size] = output.toString('latin1', at, start - 1).split(' ');
    if (size === undefined) throw new Error(`the git repository lacks the object ${id}; it must be a full clone`);
    objects.set(id, output.subarray(start, start + Number(size)));
    at = start + Number(size) + 1;
  }
  return objects;
}

function parseCommit(object: Buffer): Pick<Commit, 'author' | 'time' | 'offset' | 'message'> {
  const text = decodeText(object);
  const [, author = 'unknown', time = '0', sign, hours = '0', minutes = '0'] =
    /^author (.+) (\d+) ([-+])(\d\d)(\d\d)$/m.exec(text) ?? [];
  const east = (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60);
  const message = text
    .slice(text.indexOf('\n\n') + 2)
    .replace(/[ \t\r]+$/gm, '')
    .trim();
  return { author: author.trim(), time: Number(time), offset: 0 - east, message };
}
