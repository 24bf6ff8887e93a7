import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import { run } from '../run.ts';

const ENV = { ...process.env, LC_ALL: 'C' };

/** The system's package sources, with lists and a cache of its own: it needs no root and changes nothing. */
export class Apt {
  readonly #dir = fs.mkdtempSync(join(os.tmpdir(), 'shoal-apt-'));
  readonly #config = join(this.#dir, 'apt.conf');
  #updateComplaints: string | undefined;

  constructor() {
    fs.mkdirSync(join(this.#dir, 'lists/partial'), { recursive: true });
    fs.mkdirSync(join(this.#dir, 'cache/archives/partial'), { recursive: true });
    const settings = [
      `Dir::State::lists "${this.#dir}/lists";`,
      `Dir::Cache "${this.#dir}/cache";`,
      'Dir::Cache::pkgcache "pkgcache.bin";',
      'Acquire::Languages "none";',
      'APT::Install-Recommends "false";',
      // These hooks act on the system's own lists and cache.
      '#clear APT::Update::Pre-Invoke;',
      '#clear APT::Update::Post-Invoke;',
      '#clear APT::Update::Post-Invoke-Success;',
    ];
    fs.writeFileSync(this.#config, `${settings.join('\n')}\n`);
  }

  /** `packages` and all that they depend on, whether installed or not. */
  closure(packages: readonly string[]): string[] {
    const plan = this.#get(['install', '--simulate', '-o', 'Dir::State::status=/dev/null', ...packages]);
    return plan.match(/(?<=^Inst )\S+/gm) ?? [];
  }

  /** Downloads `packages` and returns their files, which last as long as this object. */
  download(packages: readonly string[]): string[] {
    const folder = fs.mkdtempSync(join(this.#dir, 'debs-'));
    this.#get(['download', ...packages], folder);
    return fs.readdirSync(folder).map((name) => join(folder, name));
  }

  [Symbol.dispose](): void {
    fs.rmSync(this.#dir, { recursive: true, force: true });
  }

  #get(args: readonly string[], cwd = this.#dir): string {
    // One broken source fails the update, yet the others may have all that is needed.
    this.#updateComplaints ??= spawnSync('apt-get', ['-c', this.#config, 'update'], {
      env: ENV,
      encoding: 'utf8',
    }).stderr;
    try {
      return run('apt-get', ['-c', this.#config, ...args], { cwd, env: ENV });
    } catch (error) {
      throw new Error(`${error instanceof Error ? error.message : error}\n${this.#updateComplaints ?? ''}`.trimEnd());
    }
  }
}

export function installedPackages(): Set<string> {
  const listing = run('dpkg-query', ['--show', `--showformat=\${db:Status-Status} \${Package}\n`]);
  return new Set(listing.match(/(?<=^installed )\S+/gm));
}

export function unpackDeb(deb: string, folder: string): void {
  run('dpkg-deb', ['--extract', deb, folder]);
}
