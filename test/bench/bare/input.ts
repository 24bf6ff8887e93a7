import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { deflate, fileContents, pathToText } from '@shoal/core';
import { foldersOf } from '@shoal/worktree';
import type { HgServer } from '../monorepo/server.ts';

const BATCH_FILES = 128;

/** What `loop.cjs` reads: the files at the server's tip, compressed one by one, and a list of them in batches. */
export function buildBareInput(dir: string, server: HgServer): void {
  using store = server.openStore();
  const entries = [...store.manifests.read(store.changelog.read(store.changelog.tip).manifest).entries()];
  const batches = [];
  for (let start = 0, offset = 0; start < entries.length; start += BATCH_FILES) {
    const pieces: Buffer[] = [];
    const files = entries.slice(start, start + BATCH_FILES).map(({ path, node, flag }) => {
      const log = store.filelog(path);
      const contents = fileContents(log.text(log.rev(node)));
      pieces.push(deflate(contents));
      return [pathToText(path), flag, pieces.at(-1).length, contents.length, hash('sha1', contents)];
    });
    const bytes = Buffer.concat(pieces);
    fs.appendFileSync(join(dir, 'data'), bytes);
    batches.push({ offset, length: bytes.length, files });
    offset += bytes.length;
  }
  const folders = [...foldersOf(entries.map(({ path }) => path)).keys()].map(pathToText);
  fs.writeFileSync(join(dir, 'index.json'), JSON.stringify({ folders, batches }));
}
