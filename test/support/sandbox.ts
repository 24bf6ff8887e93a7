import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { SERVER_SETTINGS, withCloneFlags } from './clone-kind.ts';
import { LOCALE, pathWithForkingHg, plainHg } from './hg-program.ts';
import { stopDaemons, waitForStartingDaemons } from './processes.ts';
import { type Environment, type RunResult, SHOAL } from './program.ts';
import { inProcessRemoteCommand, runInProcess, runProgram, shareCommandServer, startInThisThread } from './run.ts';
import { makeTemporaryFolder } from './temporary-folder.ts';

/** Stands in for ssh: drops the options and the host, logs the connection, and runs the rest here, with `program` for hg. */
const fakeSsh = (program: string) => `#!/bin/sh
for command; do :; done
echo "$command" >> "$SANDBOX/connections.log"
case $command in "hg "*) command="${program} \${command#hg }" ;; esac
cd "$SANDBOX" && PATH="$SANDBOX/home/bin:$PATH" exec sh -c "$command"
`;

/** For a test of what only a stock server does, whichever the sandbox has. */
export const STOCK_SERVER = ['--config', 'ui.remotecmd=stock-hg'];

/** With these, `shoal serve` answers from a process of its own, whichever server the sandbox has. */
export const SPAWNED_SHOAL_SERVER = ['--config', 'ui.remotecmd=shoal'];

export type Server = 'hg' | 'shoal';

/**
 * - `default` is the daemon as users get it.
 * - `on-demand` answers commands and does nothing by itself, for a test that counts fetches, connections or packs.
 */
export type Daemon = 'default' | 'on-demand' | 'off';

/** The second pass of the end-to-end tests sets these. */
const { SHOAL_TEST_DAEMON, SHOAL_TEST_SERVER, SHOAL_TEST_COMMANDS } = process.env;

/** Work that no command asked for, and connections that outlive one, would upset what tests count. */
const NO_BACKGROUND_WORK = `[shoal]
poll = false
keepconnection = 0
backgroundgc = false
[remotefilelog]
backgroundprefetch = false
backgroundrepack = false
`;

/** A Mercurial 7 that is built with Rust gives new repositories a persistent node map, which 6.3 and shoal do not. */
const SHARED_FORMAT = '[format]\nuse-persistent-nodemap = false\n';

/** A run that is killed disposes of nothing, so its daemons must not stay for long. */
const IDLE_SECONDS = 180;

export interface SandboxOptions {
  /** For a test of the daemon, or one that it would upset. Both passes then run it so. */
  daemon?: Daemon;
  /** Where the pass has a daemon, it is `on-demand`. */
  backgroundWork?: false;
  /** The program that answers over ssh and http, whichever client asks. */
  server?: Server;
  /** `shared` runs commands in warm processes that all sandboxes share. With `spawned`, Node starts for each. */
  commands?: 'shared' | 'spawned';
  /** For a test of what tmpfs does otherwise, such as the time of a file that is written through a memory map. */
  onDisk?: boolean;
}

export interface RunOptions {
  cwd?: string;
  env?: Environment;
  input?: string | Buffer;
}

/** A temporary folder with its own home, hgrc and cache, in which real `hg` and the built `shoal` run. */
export class Sandbox {
  readonly dir: string;
  readonly cache: string;
  readonly ssh: string;
  readonly hgrc: string;
  /** Where its daemons have their sockets. It is apart, so that nothing in `dir` comes and goes by itself. */
  readonly runtime = makeTemporaryFolder('shoal-run-');
  readonly env: Environment;
  readonly server: Server;
  readonly #spawnsCommands: boolean;
  readonly #daemon: Daemon;

  constructor({
    backgroundWork,
    daemon = SHOAL_TEST_DAEMON === 'off' ? 'off' : backgroundWork === false ? 'on-demand' : 'default',
    server = SHOAL_TEST_SERVER === 'shoal' ? 'shoal' : 'hg',
    commands = SHOAL_TEST_COMMANDS === 'spawned' ? 'spawned' : 'shared',
    onDisk = false,
  }: SandboxOptions = {}) {
    this.dir = makeTemporaryFolder('shoal-', onDisk);
    this.cache = this.path('cache');
    this.ssh = this.path('fake-ssh');
    this.hgrc = this.path('home/.hgrc');
    this.server = server;
    this.#daemon = daemon;
    this.#spawnsCommands = commands === 'spawned';
    this.env = {
      PATH: pathWithForkingHg(),
      HOME: this.path('home'),
      HGRCPATH: this.hgrc,
      HGUSER: 'test',
      ...LOCALE,
      TZ: 'UTC',
      SANDBOX: this.dir,
      XDG_RUNTIME_DIR: this.runtime,
    };
    this.write(
      'fake-ssh',
      fakeSsh(server === 'shoal' && !this.#spawnsCommands ? inProcessRemoteCommand() : server),
      0o755,
    );
    this.write('home/bin/stock-hg', '#!/bin/sh\nexec hg "$@"\n', 0o755);
    this.write('home/bin/shoal', `#!/bin/sh\nexec '${process.execPath}' '${SHOAL}' "$@"\n`, 0o755);
    this.write('home/.hgrc', userSettings(this, daemon, commands === 'spawned' ? 4 : 0));
  }

  path(...parts: string[]) {
    return join(this.dir, ...parts);
  }

  write(file: string, contents: string | Buffer, mode?: number) {
    fs.mkdirSync(dirname(this.path(file)), { recursive: true });
    fs.writeFileSync(this.path(file), contents);
    if (mode !== undefined) fs.chmodSync(this.path(file), mode);
  }

  read(file: string) {
    return fs.readFileSync(this.path(file), 'utf8');
  }

  /** Runs a program to its end. `cwd` is relative to the sandbox. */
  run(program: string, args: string[], { cwd = '.', env, input }: RunOptions = {}): RunResult {
    return runProgram(program, args, { cwd: this.path(cwd), env: { ...this.env, ...env }, input });
  }

  /** Runs `hg` in `cwd` and returns its output. Any exit code but 0 fails the test. */
  hg(cwd: string, ...args: string[]) {
    return succeeded(['hg', ...args], this.tryHg(cwd, ...args));
  }

  tryHg(cwd: string, ...args: string[]) {
    return this.run('hg', args, { cwd });
  }

  /** Runs `hg` until the hook of this type kills it. */
  killHg(cwd: string, hook: string, ...args: string[]) {
    return this.run(plainHg(), [...args, '--config', `hooks.${hook}=kill -9 $PPID`], { cwd });
  }

  /** Runs `shoal` in `cwd` and returns its output. Any exit code but 0 fails the test. */
  shoal(cwd: string, ...args: string[]) {
    return succeeded(['shoal', ...args], this.tryShoal(cwd, ...args));
  }

  tryShoal(cwd: string, ...typed: string[]) {
    const args = withCloneFlags(typed);
    if (this.#spawnsCommands) return this.runShoal(cwd, args);
    // The launcher would start Node for these, which takes longer.
    const isPlain = args.some((word) => /^(daemon|--no-daemon|shoal\.daemon=false)$/.test(word));
    const isServed = !isPlain && this.shareCommandServer();
    const result = isServed ? this.run(SHOAL, args, { cwd }) : runInProcess(args, this.path(cwd), this.env);
    waitForStartingDaemons(this.runtime);
    return result;
  }

  /** Lets the launcher find a warm command server, unless this sandbox has no daemon. Returns whether one is ready. */
  shareCommandServer() {
    return this.#daemon !== 'off' && shareCommandServer(join(this.runtime, 'shoal'));
  }

  /** Runs `shoal` as a process of its own. `before` is shell text that sets that up, such as `umask 077`. */
  runShoal(cwd: string, args: string[], { before, ...options }: Omit<RunOptions, 'cwd'> & { before?: string } = {}) {
    if (before === undefined) return this.run(process.execPath, [SHOAL, ...args], { cwd, ...options });
    return this.run('sh', ['-c', `${before}; exec "$@"`, 'sh', process.execPath, SHOAL, ...args], { cwd, ...options });
  }

  /** Starts `shoal` and returns at once. */
  startShoal(cwd: string, ...args: string[]) {
    return this.start(process.execPath, [SHOAL, ...args], { cwd });
  }

  start(program: string, args: string[], { cwd = '.', env }: RunOptions = {}) {
    const child = spawn(program, args, { cwd: this.path(cwd), env: { ...this.env, ...env } });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].on('data', (chunk) => {
        output[name] += chunk;
      });
    }
    return { child, output, ended: once(child, 'close').then(([status]) => ({ status, ...output })) };
  }

  /** Starts `shoal` in the test's own thread. */
  startShoalHere(cwd: string, ...args: string[]) {
    return startInThisThread(args, this.path(cwd), this.env);
  }

  /** A copy of a folder with its links, modes and times. */
  copy(from: string, to: string) {
    const result = this.run('cp', ['-a', from, to]);
    // The daemon may rename one of its temporary files between cp's listing and its reading.
    if (!/^(?:cp: cannot \w+ '.*~'.*: No such file or directory\n)+$/.test(result.stderr)) succeeded(['cp'], result);
  }

  /** Makes an empty repository that serves shallow clones, and returns its ssh URL. */
  initServer(name: string, ...initArgs: string[]) {
    this.hg('.', 'init', name, ...initArgs);
    this.write(`${name}/.hg/hgrc`, `${SERVER_SETTINGS}[remotefilelog]\nserver = True\n`);
    return `ssh://server/${name}`;
  }

  /** Writes `files` in the repository (null removes one) and commits everything with `hg`. */
  commit(repo: string, message: string, files: Record<string, string | Buffer | null> = {}, ...args: string[]) {
    for (const [file, contents] of Object.entries(files)) {
      if (contents === null) fs.rmSync(this.path(repo, file), { recursive: true });
      else this.write(join(repo, file), contents);
    }
    this.hg(repo, 'commit', '--addremove', '--message', message, ...args);
  }

  /** A file written in the same second as the dirstate must be compared with its parent, which would count as a fetch. */
  trustStamps(clone: string) {
    this.run('sh', ['-c', "find . -name .hg -prune -o -exec touch -h -d '1 hour ago' {} +"], { cwd: clone });
    this.shoal(clone, 'status');
  }

  /** How many ssh connections have been opened so far, to any repository or to the one named. */
  connections(repo?: string) {
    const commands = fs.existsSync(this.path('connections.log')) ? this.read('connections.log').split('\n') : [];
    return commands.slice(0, -1).filter((command) => repo === undefined || command.includes(` -R ${repo} `)).length;
  }

  [Symbol.dispose]() {
    stopDaemons(this.runtime);
    // A process that is being killed may still add a file, and Node's own retries do not list a folder again.
    for (let triesLeft = 5; ; triesLeft--) {
      try {
        return fs.rmSync(this.dir, { recursive: true, force: true, maxRetries: 1 });
      } catch (error) {
        if (triesLeft === 0) throw error;
      }
    }
  }
}

function userSettings({ ssh, cache }: Sandbox, daemon: Daemon, commandServers: number) {
  // With the fallback, hg would stand in for a command that shoal lacks, and its tests would pass.
  return `[shoal]
fallback = false
daemon = ${daemon !== 'off'}
daemonidle = ${IDLE_SECONDS}
commandservers = ${commandServers}
${daemon === 'default' ? '' : NO_BACKGROUND_WORK}${SHARED_FORMAT}[ui]
ssh = ${ssh}
[extensions]
remotefilelog =
[remotefilelog]
cachepath = ${cache}
`;
}

function succeeded(command: string[], result: RunResult) {
  if (result.status === 0) return result.stdout;
  throw new Error(`${command.join(' ')} exited with ${result.status}\n${result.stdout}${result.stderr}`);
}
