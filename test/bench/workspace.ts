import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../scripts/run.ts';
import { CLONE, type Client, NO_CHECKOUT, PROGRAMS, type Settings, TUNING } from './clients.ts';
import { Daemon } from './daemon.ts';
import { removeFolder } from './disk.ts';
import { measure, type Sample } from './measure.ts';

const USER = { name: 'Benchmark', email: 'benchmark@example.org' };

/** A folder with a home, a cache and room for one clone, in which one client works. */
export class Workspace implements Disposable {
  readonly dir: string;
  readonly clone: string;
  /** Where the client keeps file contents. */
  readonly cache: string;
  /** The whole environment of the client's commands. */
  readonly env: NodeJS.ProcessEnv;
  readonly daemon: Daemon | undefined;
  readonly #settings: Settings;

  constructor(
    parent: string,
    readonly client: Client,
    ssh: string,
    settings: Settings = {},
  ) {
    this.dir = fs.mkdtempSync(join(parent, 'run-'));
    this.clone = join(this.dir, 'clone');
    this.cache = client === 'git' ? join(this.clone, '.git/objects') : join(this.dir, 'cache');
    this.env = {
      PATH: process.env.PATH,
      HOME: this.dir,
      XDG_RUNTIME_DIR: this.dir,
      LC_ALL: 'C.UTF-8',
      HGRCPATH: join(this.dir, 'hgrc'),
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_SSH_COMMAND: ssh,
    };
    this.#settings = {
      'ui.ssh': ssh,
      'ui.username': `${USER.name} <${USER.email}>`,
      'extensions.remotefilelog': '',
      'extensions.rebase': '',
      'remotefilelog.cachepath': this.cache,
      ...TUNING[client],
      ...settings,
    };
    this.configure({});
    fs.writeFileSync(join(this.dir, '.gitconfig'), `[user]\nname = ${USER.name}\nemail = ${USER.email}\n`);

    const ask = (...args: string[]) =>
      spawnSync(process.execPath, [...PROGRAMS.shoal, 'daemon', ...args], this.#place).stdout.toString();
    this.daemon = client === 'shoal' && settings['shoal.daemon'] !== false ? new Daemon(ask) : undefined;
    process.on('exit', this[Symbol.dispose]);
  }

  /** Puts `extra` on top of the workspace's own settings, in place of any given before. */
  configure(extra: Settings): void {
    const lines = Object.entries({ ...this.#settings, ...extra }).map(
      ([key, value]) => `[${key.replace('.', ']\n')} = ${value}\n`,
    );
    fs.writeFileSync(this.env.HGRCPATH, lines.join(''));
  }

  /** Runs a command, untimed, and returns its output. */
  run(...args: string[]): string {
    return this.runAs(this.client, ...args);
  }

  runAs(client: Client, ...args: string[]): string {
    const [program, ...rest] = [...PROGRAMS[client], ...args];
    return run(program, rest, this.#place);
  }

  /** Times a command, once the daemon has nothing else to do. */
  time(...args: string[]): Promise<Sample> {
    const timed = () => this.timeAlone(...args);
    this.daemon?.waitUntilIdle();
    return this.daemon ? this.daemon.charge(timed) : timed();
  }

  /** Times a command, and leaves out what the daemon spends on it. */
  timeAlone(...args: string[]): Promise<Sample> {
    return measure([...PROGRAMS[this.client], ...args], { ...this.#place, logDir: this.dir });
  }

  /** Times hg or git in a server's repository, which is a full clone at its best. */
  timeInFullClone(root: string, ...args: string[]): Promise<Sample> {
    const plain = this.client === 'git' ? [] : ['--config', 'extensions.remotefilelog=!'];
    return measure([...PROGRAMS[this.client], ...plain, ...args], { cwd: root, env: this.env, logDir: this.dir });
  }

  /** Does what the client's own background work would do for searches of the history. */
  indexHistory(): void {
    if (this.client === 'git') this.run('commit-graph', 'write', '--reachable', '--changed-paths');
    if (this.client === 'hg') this.run('debugupdatecaches');
    if (this.daemon) this.run('daemon', 'start');
    this.daemon?.waitUntilIdle();
  }

  cloneWithoutCheckout(url: string): void {
    this.run(...CLONE[this.client], NO_CHECKOUT[this.client], url, this.clone);
  }

  /** Makes `url` the clone's server. */
  pointAt(url: string): void {
    if (this.client === 'git') this.run('remote', 'set-url', 'origin', url);
    else fs.appendFileSync(join(this.clone, '.hg/hgrc'), `\n[paths]\ndefault = ${url}\n`);
  }

  readonly [Symbol.dispose] = (): void => {
    process.off('exit', this[Symbol.dispose]);
    this.daemon?.stop();
    removeFolder(this.dir);
  };

  get #place() {
    return { cwd: fs.existsSync(this.clone) ? this.clone : this.dir, env: this.env };
  }
}
