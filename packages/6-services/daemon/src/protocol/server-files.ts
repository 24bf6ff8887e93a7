/**
 * Each command server has a folder beside the daemons' sockets, `server-<version>-<pid>`, which is also its current
 * folder. The launcher's shell script knows these names too.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { VERSION } from './version.ts';

export interface ServerFiles {
  readonly pid: number;
  readonly folder: string;
  /** Whoever creates this file has the server. The server removes it when that caller has gone. */
  readonly claim: string;
  /** A caller that finds every server claimed creates this file, and the daemon starts one more. */
  readonly wanted: string;
  /** The FIFOs to the server and from it. */
  readonly up: string;
  readonly down: string;
  /** Output for the shell script to print. */
  readonly spool: string;
}

export function serverFiles(runtime: string, pid: number, version = VERSION): ServerFiles {
  const folder = join(runtime, `server-${version}-${pid}`);
  const file = (name: string) => join(folder, name);
  return {
    pid,
    folder,
    claim: file('claim'),
    wanted: file('wanted'),
    up: file('up'),
    down: file('down'),
    spool: file('spool'),
  };
}

/** Some of them may have died. */
export function listServers(runtime: string, builds: 'this-build' | 'all-builds'): ServerFiles[] {
  return fs.readdirSync(runtime).flatMap((name) => {
    const [, version, pid] = /^server-(.+)-(\d+)$/.exec(name) ?? [];
    return pid && (builds === 'all-builds' || version === VERSION) ? serverFiles(runtime, Number(pid), version) : [];
  });
}
