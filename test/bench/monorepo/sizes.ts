import { basename, resolve } from 'node:path';
import { run } from '../../../scripts/run.ts';
import { SERVER_ENV } from './fixture.ts';

/** A history that is generated on top of a real source tree. */
export interface GeneratedSource {
  /** The Debian package whose source tree is the first commit. */
  readonly debianPackage: string;
  /** Where the package has that tree, as a folder or a tarball. */
  readonly tree: string;
  /** How many commits are generated on top. */
  readonly commits: number;
}

export interface Size {
  /** The folder of the monorepo, below the benchmark's. */
  readonly name: string;
  readonly title: string;
  /** Where the monorepo's history comes from. */
  readonly source: GeneratedSource | { readonly git: string };
  /** How many projects of 10,000 files the wide repository has. */
  readonly projects: number;
  /** The size of the one large file. */
  readonly largeBytes: number;
}

function generated(name: string, source: GeneratedSource) {
  const title = `${source.debianPackage} and ${source.commits.toLocaleString('en')} generated commits`;
  return { name: `${name}-${source.commits}`, title, source };
}

export const FULL: Size = {
  ...generated('linux', {
    debianPackage: 'linux-source-6.1',
    tree: 'usr/src/linux-source-6.1.tar.xz',
    commits: 100_000,
  }),
  projects: 100,
  largeBytes: 3e9,
};

export const SMALL: Size = {
  ...generated('go', { debianPackage: 'golang-1.19-src', tree: 'usr/share/go-1.19', commits: 10_000 }),
  projects: 5,
  largeBytes: 3e8,
};

/** `size` with the history of a git repository's HEAD as its monorepo. */
export function withCommits(size: Size, count: string | undefined): Size {
  if (count === undefined || 'git' in size.source) return size;
  if (!/^[1-9]\d*$/.test(count)) throw new Error(`--commits takes a positive whole number, not '${count}'`);
  return { ...size, ...generated(size.name.replace(/-\d+$/, ''), { ...size.source, commits: Number(count) }) };
}

export function withGitHistory(size: Size, path: string): Size {
  const git = resolve(path);
  const head = run('git', ['-C', git, 'rev-parse', '--short=12', 'HEAD^{commit}'], { env: SERVER_ENV }).trim();
  return { ...size, name: `git-${head}`, title: `the history of ${basename(git)} at ${head}`, source: { git } };
}
