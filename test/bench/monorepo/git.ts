import fs from 'node:fs';
import { join } from 'node:path';
import { pathToBytes } from '@shoal/core';
import { run } from '../../../scripts/run.ts';
import type { Commit } from './commit.ts';
import { SERVER_ENV } from './fixture.ts';

const MODES = { '': '100644', x: '100755', l: '120000' };
/** The whole input would be many gigabytes, so `git fast-import` is run for each piece of this size. */
const INPUT_BYTES = 512 << 20;
/** Every commit is made on this ref. Those of other branches are merged in the end, so none is lost. */
const MAIN = 'refs/heads/main';

/** Writes `history` into the empty git repository at `root`. Returns the name of each commit. */
export function writeGitHistory(root: string, history: Iterable<Commit>): string[] {
  const marks = join(root, 'marks');
  let [pieces, size, number]: [Buffer[], number, number] = [[], 0, 0];
  const flush = () => {
    const flags = ['--quiet', '--force', `--import-marks-if-exists=${marks}`, `--export-marks=${marks}`];
    // The objects are compressed again when they are repacked.
    const options = { cwd: root, env: SERVER_ENV, input: Buffer.concat(pieces) };
    run('git', ['-c', 'pack.compression=1', 'fast-import', ...flags], options);
    [pieces, size] = [[], 0];
  };
  for (const commit of history) {
    for (const piece of fastImportCommit(commit, number++)) {
      pieces.push(typeof piece === 'string' ? Buffer.from(piece) : piece);
      size += piece.length;
    }
    if (size >= INPUT_BYTES) flush();
  }
  flush();
  const ids = fs.readFileSync(marks, 'utf8').match(/(?<= )\w+/g);
  fs.rmSync(marks);
  return ids;
}

function* fastImportCommit(commit: Commit, number: number): Generator<Buffer | string> {
  const markOf = (commitNumber: number) => `:${commitNumber + 1}`;
  yield `commit ${MAIN}\nmark ${markOf(number)}\ncommitter ${commit.author} ${commit.time} +0000\n`;
  yield* data(Buffer.from(`${commit.message}\n`));
  for (const [index, parent] of commit.parents.entries()) yield `${index === 0 ? 'from' : 'merge'} ${markOf(parent)}\n`;
  for (const path of commit.removed) yield* ['D ', pathToBytes(path), '\n'];
  for (const { path, flag, read } of commit.written) {
    yield* [`M ${MODES[flag]} inline `, pathToBytes(path), '\n'];
    yield* data(read());
  }
  for (const tag of commit.tags ?? []) yield `reset refs/tags/${tag}\nfrom ${markOf(number)}\n`;
}

function data(bytes: Buffer) {
  return [`data ${bytes.length}\n`, bytes, '\n'];
}
