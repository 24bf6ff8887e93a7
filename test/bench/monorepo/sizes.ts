export interface Size {
  readonly name: string;
  /** The Debian package whose source tree is the first commit. */
  readonly debianPackage: string;
  /** Where the package has that tree, as a folder or a tarball. */
  readonly tree: string;
  /** How many commits are generated on top. */
  readonly commits: number;
  /** How many projects of 10,000 files the wide repository has. */
  readonly projects: number;
  /** The size of the one large file. */
  readonly largeBytes: number;
}

export const FULL: Size = {
  name: 'linux',
  debianPackage: 'linux-source-6.1',
  tree: 'usr/src/linux-source-6.1.tar.xz',
  commits: 2000,
  projects: 100,
  largeBytes: 3e9,
};

export const SMALL: Size = {
  name: 'go',
  debianPackage: 'golang-1.19-src',
  tree: 'usr/share/go-1.19',
  commits: 300,
  projects: 5,
  largeBytes: 3e8,
};
