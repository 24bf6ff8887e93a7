/** A reflink is a copy that shares its source's blocks until one of the two is written. XFS, Btrfs and APFS have them. */
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { decodeText, type FileFlag, ignoringIoErrors } from '@shoal/core';
import { modeOfFlag } from './write.ts';

const PERMISSION_BITS = 0o7777;
/** Set-user-ID, set-group-ID and sticky. */
const SPECIAL_BITS = 0o7000;

export interface ReflinkSource {
  readonly file: string | Buffer;
  /** That of the copy. The source's own mode plays no part. */
  readonly flag: FileFlag;
}

/** Copies `files` into `folder`, and gives the name that each has there if it could be copied. */
type Copier = (files: readonly (string | Buffer)[], folder: string) => (string | undefined)[];

/** Node makes reflinks only on Linux, with the FICLONE ioctl. Elsewhere it fails with ENOSYS. */
const copyWithIoctl: Copier = (files, folder) =>
  files.map((file, index) =>
    ignoringIoErrors(() => {
      const copy = `${folder}/${index}`;
      fs.copyFileSync(file, copy, fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE_FORCE);
      return copy;
    }),
  );

/** One run of `cp` copies many files, but keeps their names. So files whose names could collide go to separate folders. */
export function copierThatRuns(program: string, ...flags: string[]): Copier {
  return (files, folder) => {
    const runs: string[][] = [];
    const uses = new Map<string, number>();
    const copies = files.map((file) => {
      const path = typeof file === 'string' ? file : decodeText(file);
      const folded = basename(path).normalize('NFD').toUpperCase();
      const run = uses.get(folded) ?? 0;
      uses.set(folded, run + 1);
      if (!runs[run]?.push(path)) runs[run] = [path];
      return join(folder, `${run}`, basename(path));
    });
    const { spawnSync } = process.getBuiltinModule('node:child_process');
    for (const [run, paths] of runs.entries()) {
      fs.mkdirSync(join(folder, `${run}`));
      spawnSync(program, [...flags, ...paths, join(folder, `${run}`)], { stdio: 'ignore' });
    }
    return copies;
  };
}

function platformCopier(): Copier {
  // -c calls clonefile(2), and -X leaves out extended attributes.
  return process.platform === 'darwin' ? copierThatRuns('/bin/cp', '-c', '-X') : copyWithIoctl;
}

/** A temporary folder for one batch of reflinks, from which they are moved once they are checked. Disposal removes it. */
export class ReflinkFolder implements Disposable {
  /** A new folder shows what owner, group, permissions and time a new file would get here. */
  private readonly fresh: fs.Stats;

  constructor(
    private readonly folder: string,
    private readonly copier = platformCopier(),
  ) {
    fs.mkdirSync(folder);
    this.fresh = fs.statSync(folder);
  }

  /**
   * Makes reflinks of those sources that are regular files of this user, and gives each the attributes of a new file.
   * A source may change at any moment, so the caller must check the contents of what it gets.
   */
  add(sources: readonly ReflinkSource[]): (string | undefined)[] {
    const usable = sources.filter(({ file }) => this.isUsable(file));
    const copies = this.copier(
      usable.map(({ file }) => file),
      this.folder,
    );
    const copyOf = new Map(usable.map((source, index) => [source, copies[index]]));
    return sources.map((source) => {
      const copy = copyOf.get(source);
      return copy !== undefined && ignoringIoErrors(() => this.renew(copy, source.flag)) ? copy : undefined;
    });
  }

  [Symbol.dispose](): void {
    ignoringIoErrors(() => fs.rmSync(this.folder, { recursive: true, force: true }));
  }

  private isUsable(file: string | Buffer): boolean {
    const stats = ignoringIoErrors(() => fs.lstatSync(file, { throwIfNoEntry: false }));
    if (!stats || !this.isPlainAndOwn(stats)) return false;
    // Where it cannot make a reflink, the `cp` of macOS makes an ordinary copy without saying so.
    return process.platform !== 'darwin' || (stats.dev === this.fresh.dev && isOnApfs(this.folder));
  }

  private isPlainAndOwn(stats: fs.Stats): boolean {
    return stats.isFile() && stats.uid === this.fresh.uid && (stats.mode & SPECIAL_BITS) === 0;
  }

  /** A copy has its source's mode, and on some systems its group and time too. */
  private renew(copy: string, flag: FileFlag): boolean {
    const { uid, gid, mtimeMs } = this.fresh;
    const stats = fs.lstatSync(copy);
    if (!this.isPlainAndOwn(stats)) return false;
    const mode = modeOfFlag(flag) & this.fresh.mode;
    if (stats.gid !== gid) fs.chownSync(copy, uid, gid);
    if ((stats.mode & PERMISSION_BITS) !== mode) fs.chmodSync(copy, mode);
    if (stats.mtimeMs < mtimeMs || stats.mtimeMs > stats.ctimeMs) fs.utimesSync(copy, stats.ctime, stats.ctime);
    return true;
  }
}

/** macOS numbers its file system types as they load, but it always starts from APFS. */
function isOnApfs(folder: string): boolean {
  return fs.statfsSync(folder).type === fs.statfsSync('/').type;
}
