/**
 * A team cache is reached through a `remotefilelog.cacheprocess` program. It gets a folder as its last argument, and
 * speaks in lines:
 *
 *     get\n <count>\n <key>\n...   it writes each blob that it has to `<folder>/<key>`, and answers with the other keys and `0`
 *     set\n <count>\n <key>\n...   it reads those files, and answers nothing
 *     exit\n
 *
 * A key is `<reponame>/<2 hex>/<38 hex>/<node>`, with the SHA-1 of the path in the middle. In a `get` it may follow
 * `<path>\0`. An answer may have lines `_hits_<count>_`, which show progress.
 */

import { type ChildProcessByStdio, spawn } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeText, type FileKey, ignoringIoErrors, ShoalError, startingFolder } from '@shoal/core';
import { hashPath } from '@shoal/pack';

export interface CacheProcessOptions {
  /** A shell command. */
  readonly command: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly cwd: string;
  readonly reponame: string;
  readonly includePath: boolean;
  /** How long the program may stay silent. Zero means no limit. */
  readonly timeoutSeconds: number;
  readonly signal: AbortSignal;
  /** Receives each line that the program prints on stderr. */
  readonly warn: (line: string) => void;
}

const STDERR_GRACE_MS = 200;
const EXIT_GRACE_MS = 2000;

/**
 * A running cacheprocess. It works in a temporary folder, so that nothing unverified reaches the cache. Its failures
 * are `network` errors.
 */
export class CacheProcess implements AsyncDisposable {
  private readonly folder = fs.mkdtempSync(join(tmpdir(), 'shoal-team-'));
  private readonly child: ChildProcessByStdio<Writable, Readable, Readable>;
  private readonly lines: AsyncIterator<string>;
  private readonly closed: Promise<unknown>;
  private failure: string | undefined;
  private readonly interrupt = () => this.stop('was interrupted');

  constructor(private readonly options: CacheProcessOptions) {
    // It gets its own process group, so that if it hangs it can be killed together with its children.
    this.child = spawn('/bin/sh', ['-c', `${options.command} "$@"`, 'sh', this.folder], {
      env: options.env,
      cwd: startingFolder(options.cwd),
      detached: true,
    });
    this.closed = new Promise((resolve) => this.child.on('close', resolve).on('error', resolve));
    this.child.stdin.on('error', () => {});
    this.lines = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
    createInterface({ input: this.child.stderr }).on('line', options.warn);
    options.signal.addEventListener('abort', this.interrupt);
  }

  /** Yields the uncompressed blobs that the team cache has of `keys`, not yet verified. */
  async *get(keys: readonly FileKey[]): AsyncGenerator<{ key: FileKey; blob: Buffer }> {
    const prefix = ({ path }: FileKey) => Buffer.from(this.options.includePath ? `${path}\0` : '', 'latin1');
    this.send(
      'get',
      keys.map((key) => Buffer.concat([prefix(key), encodeText(this.nameOf(key))])),
    );
    await this.readAnswer(keys.length);
    // Go by the files that it wrote, because its list of misses may be wrong.
    for (const key of keys) {
      const blob = ignoringIoErrors(() => fs.readFileSync(this.fileOf(key)));
      if (blob) yield { key, blob };
    }
    this.clear();
  }

  async set(files: Iterable<{ key: FileKey; blob: Buffer }>): Promise<void> {
    const names: Buffer[] = [];
    for (const { key, blob } of files) {
      fs.mkdirSync(dirname(this.fileOf(key)), { recursive: true });
      fs.writeFileSync(this.fileOf(key), blob);
      names.push(encodeText(this.nameOf(key)));
    }
    if (names.length === 0) return;
    this.send('set', names);
    // `set` has no reply, so the reply to an empty `get` shows that the program is done with the files.
    this.send('get', []);
    await this.readAnswer(0);
    this.clear();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.options.signal.removeEventListener('abort', this.interrupt);
    this.child.stdin.end('exit\n');
    const timer = setTimeout(() => this.stop('did not exit'), EXIT_GRACE_MS);
    await this.closed;
    clearTimeout(timer);
    fs.rmSync(this.folder, { recursive: true, force: true });
  }

  private nameOf({ path, node }: FileKey): string {
    const hash = hashPath(path);
    return join(this.options.reponame, hash.slice(0, 2), hash.slice(2), node);
  }

  private fileOf(key: FileKey): string {
    return join(this.folder, this.nameOf(key));
  }

  private send(command: string, lines: readonly Buffer[]): void {
    const newline = Buffer.from('\n');
    this.child.stdin.write(
      Buffer.concat([Buffer.from(`${command}\n${lines.length}\n`), ...lines.flatMap((line) => [line, newline])]),
    );
  }

  private async readAnswer(keyCount: number): Promise<void> {
    const seconds = this.options.timeoutSeconds;
    const timer =
      seconds > 0 ? setTimeout(() => this.stop(`was silent for ${seconds} seconds`), seconds * 1000) : undefined;
    const gone = this.closed.then(() => ({ done: true, value: undefined }));
    try {
      // Each key may produce one miss line and one progress line.
      for (let count = 0; count <= 2 * keyCount + 1; count++) {
        const { done, value } = await Promise.race([this.lines.next(), gone]);
        if (value === '0') return;
        if (done) {
          // Wait briefly for its stderr, which may explain the failure, as with "command not found".
          await Promise.race([gone, sleep(STDERR_GRACE_MS)]);
          break;
        }
        timer?.refresh();
      }
      this.stop('did not finish its answer');
      throw new ShoalError('network', `the cacheprocess ${this.failure}`);
    } finally {
      clearTimeout(timer);
    }
  }

  private clear(): void {
    for (const name of fs.readdirSync(this.folder))
      fs.rmSync(join(this.folder, name), { recursive: true, force: true });
  }

  private stop(failure: string): void {
    const { pid, stdio } = this.child;
    this.failure ??= failure;
    if (pid !== undefined) ignoringIoErrors(() => process.kill(-pid, 'SIGKILL'));
    for (const pipe of stdio) pipe?.destroy();
  }
}
