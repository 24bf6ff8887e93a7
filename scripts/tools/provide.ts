import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from '../run.ts';
import { Apt, installedPackages, unpackDeb } from './apt.ts';
import { TOOLS, type Tool, type ToolName } from './catalog.ts';

export const TOOLS_DIR = fileURLToPath(new URL('../../.tools', import.meta.url));
const BIN_DIR = join(TOOLS_DIR, 'bin');
/** Lists the tools that are known to work, so that neither a later call nor a child process tries them again. */
const PROVIDED = 'SHOAL_TEST_TOOLS';

/** Puts working copies of the tools on this process's PATH. Those the machine lacks go into `.tools/`, with no root. */
export function provideTools(names: readonly ToolName[]): void {
  const provided = process.env[PROVIDED]?.split(' ') ?? [];
  if (provided.length === 0) process.env.PATH = [BIN_DIR, process.env.PATH].join(delimiter);
  const wanted = names.filter((name) => !provided.includes(name));
  const missing = wanted.filter((name) => !succeeds(TOOLS[name].probe));
  if (missing.length > 0) install(missing);
  process.env[PROVIDED] = [...provided, ...wanted].join(' ');
}

function install(missing: readonly ToolName[]): void {
  console.error(`getting ${missing.join(', ')} into ${TOOLS_DIR}`);
  fs.mkdirSync(BIN_DIR, { recursive: true });
  using apt = succeeds('command -v apt-get && command -v dpkg-deb') ? new Apt() : undefined;
  for (const name of missing) {
    try {
      if (apt) unpackPackages(apt, name, TOOLS[name]);
      else installWithPip(name, TOOLS[name]);
      run('sh', ['-c', TOOLS[name].probe]);
    } catch (error) {
      const cause = error instanceof Error ? error.message : error;
      throw new Error(`could not get a working ${name}: ${cause}\n(install it, put it on PATH and run this again)`);
    }
  }
}

function succeeds(command: string): boolean {
  return spawnSync('sh', ['-c', command], { stdio: 'ignore' }).status === 0;
}

function unpackPackages(apt: Apt, name: string, { debianPackages, bundles, programs }: Tool): void {
  const installed = installedPackages();
  const isNeeded = (found: string) => debianPackages.includes(found) || bundles?.test(found) || !installed.has(found);
  const debs = apt.download(apt.closure(debianPackages).filter(isNeeded));
  // A folder of its own, so that a second run at the same moment never finds a tool half unpacked.
  const root = fs.mkdtempSync(join(TOOLS_DIR, `${name}-`));
  for (const deb of debs) unpackDeb(deb, root);

  const libraries = libraryFolders(root).map((folder) => `$root/${folder}`);
  const prelude = libraries.length > 0 ? `export LD_LIBRARY_PATH="${libraries.join(':')}"\n` : '';
  for (const [program, script] of Object.entries(programs)) writeWrapper(program, root, prelude + script);
}

/** Such as `usr/lib/x86_64-linux-gnu`. */
function libraryFolders(root: string): string[] {
  return ['lib', 'usr/lib']
    .filter((parent) => fs.existsSync(join(root, parent)))
    .flatMap((parent) => fs.readdirSync(join(root, parent)).map((name) => join(parent, name)))
    .filter((folder) => folder.includes('-linux-'));
}

function installWithPip(name: string, { pipPackage, programs }: Tool): void {
  if (!pipPackage) throw new Error('this machine has no apt-get to fetch it with');
  const root = fs.mkdtempSync(join(TOOLS_DIR, `${name}-`));
  run('python3', ['-m', 'venv', root]);
  run(join(root, 'bin/pip'), ['install', '--no-cache-dir', pipPackage]);
  for (const program of Object.keys(programs).filter((program) => fs.existsSync(join(root, 'bin', program))))
    writeWrapper(program, root, `exec "$root/bin/${program}" "$@"`);
}

function writeWrapper(program: string, root: string, script: string): void {
  const draft = join(TOOLS_DIR, `${program}.${process.pid}`);
  fs.writeFileSync(draft, `#!/bin/sh\nroot=\${0%/*}/${relative(BIN_DIR, root)}\n${script}\n`, { mode: 0o755 });
  fs.renameSync(draft, join(BIN_DIR, program));
}
