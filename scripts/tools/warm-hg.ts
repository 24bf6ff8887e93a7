import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import { delimiter, join } from 'node:path';

/**
 * Sends the `hg` of this process and its children through `chg`, Mercurial's own forking server, where there is one.
 * Starting Python is most of what an `hg` command costs on a small repository.
 * @returns What ends those servers: each one exits when its socket is gone.
 */
export function keepHgWarm(): () => void {
  const [hg, chg] = ['hg', 'chg'].map(locate);
  if (!hg || !chg || process.env.SHOAL_TEST_CHG === 'off') return () => undefined;

  const folder = fs.mkdtempSync(join(os.tmpdir(), 'shoal-chg-'));
  // A server that a test stops by its pid, and Python that runs inside hg, need a process of their own.
  const script = `#!/bin/sh
case "$*" in *--port* | *--cmdserver* | *debugshell*) exec ${quoted(hg)} "$@" ;; esac
CHGHG=${quoted(hg)} CHGSOCKNAME=${quoted(join(folder, 'server'))} exec ${quoted(chg)} "$@"
`;
  fs.writeFileSync(join(folder, 'hg'), script, { mode: 0o755 });
  process.env.PATH = [folder, process.env.PATH].join(delimiter);
  return () => fs.rmSync(folder, { recursive: true, force: true });
}

function locate(program: string): string {
  return spawnSync('sh', ['-c', 'command -v "$0"', program], { encoding: 'utf8' }).stdout.trim();
}

function quoted(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}
