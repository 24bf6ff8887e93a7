import fs from 'node:fs';
import { join } from 'node:path';
import type { Sshd } from '../support/sshd.ts';
import type { Monorepo } from './monorepo/build.ts';
import type { Workspace } from './scenario.ts';

export function createWorkspace(parent: string, monorepo: Monorepo, sshd: Sshd): Workspace & Disposable {
  const dir = fs.mkdtempSync(join(parent, 'run-'));
  const [cache, hgrc] = [join(dir, 'cache'), join(dir, 'hgrc')];
  fs.writeFileSync(
    hgrc,
    `[ui]\nssh = ${sshd.ssh}\n[extensions]\nremotefilelog =\n[remotefilelog]\ncachepath = ${cache}\n`,
  );
  return {
    dir,
    cache,
    hgUrl: sshd.url + monorepo.hg,
    gitUrl: sshd.url + monorepo.git,
    env: {
      PATH: process.env.PATH,
      HOME: dir,
      LC_ALL: 'C.UTF-8',
      HGRCPATH: hgrc,
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_SSH_COMMAND: sshd.ssh,
    },
    [Symbol.dispose]: () => fs.rmSync(dir, { recursive: true, force: true }),
  };
}
