import fs from 'node:fs';
import os from 'node:os';
import { join, resolve } from 'node:path';
import { run } from '../../../scripts/run.ts';
import { startServer } from '../../../scripts/server.ts';
import { provideTools } from '../../../scripts/tools/provide.ts';
import { freePort } from './port.ts';

const HOST = '127.0.0.1';
/** Run by root, sshd refuses to start without this empty folder, which its service makes at boot. */
const PRIVILEGE_SEPARATION_DIR = '/run/sshd';

export interface Sshd extends AsyncDisposable {
  /** `ssh://127.0.0.1:PORT/`. Add an absolute path, with its leading slash, for a repository's URL. */
  readonly url: string;
  /** The value for `ui.ssh` or `GIT_SSH_COMMAND`. */
  readonly ssh: string;
  /** What the server has logged so far. */
  log(): string;
}

/** Starts a real sshd on loopback for the current user, with throw-away keys. The remote `hg` reads `hgrcPath` only. */
export async function startSshd(hgrcPath = '', method: 'publickey' | 'password' = 'publickey'): Promise<Sshd> {
  provideTools(['ssh', 'sshd']);
  const dir = fs.mkdtempSync(join(os.tmpdir(), 'shoal-sshd-'));
  const removeDir = () => fs.rmSync(dir, { recursive: true, force: true });
  try {
    const port = await freePort();
    for (const key of ['host', 'user']) run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(dir, key)]);
    fs.writeFileSync(join(dir, 'known_hosts'), `[${HOST}]:${port} ${fs.readFileSync(join(dir, 'host.pub'))}`);
    fs.writeFileSync(join(dir, 'sshd_config'), serverConfig(dir, port, hgrcPath, method));
    fs.writeFileSync(join(dir, 'ssh_config'), clientConfig(dir));
    if (process.platform === 'linux' && process.getuid?.() === 0) {
      fs.mkdirSync(PRIVILEGE_SEPARATION_DIR, { recursive: true, mode: 0o755 });
    }

    // sshd runs itself again for each connection, and so must be started by its absolute path.
    const program = resolve(run('sh', ['-c', 'command -v sshd']).trim());
    const command = [program, '-D', '-e', '-f', join(dir, 'sshd_config')];
    const server = await startServer(command, { log: join(dir, 'log'), ready: /Server listening/ });
    return {
      url: `ssh://${HOST}:${port}/`,
      ssh: `ssh -F '${dir}/ssh_config'`,
      log: () => fs.readFileSync(join(dir, 'log'), 'utf8'),
      async [Symbol.asyncDispose]() {
        await server[Symbol.asyncDispose]();
        removeDir();
      },
    };
  } catch (error) {
    removeDir();
    throw error;
  }
}

/** The remote HOME is the empty folder, so that the login shell finds no start-up file to spend time on. */
function serverConfig(dir: string, port: number, hgrcPath: string, method: string): string {
  return `ListenAddress ${HOST}:${port}
HostKey "${dir}/host"
AuthorizedKeysFile "${dir}/user.pub"
AuthenticationMethods ${method}
StrictModes no
PidFile none
PermitUserRC no
DisableForwarding yes
MaxStartups 100
AcceptEnv GIT_PROTOCOL
SetEnv "HOME=${dir}" "PATH=${process.env.PATH}" "HGRCPATH=${hgrcPath}" GIT_CONFIG_NOSYSTEM=1
`;
}

function clientConfig(dir: string): string {
  return `IdentityFile "${dir}/user"
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile "${dir}/known_hosts"
GlobalKnownHostsFile /dev/null
StrictHostKeyChecking yes
BatchMode yes
`;
}
