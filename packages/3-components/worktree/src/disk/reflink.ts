/** A reflink is a copy that shares its source's blocks until one of the two is written. XFS, Btrfs and APFS have them. */
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { decodeText, type FileFlag, ignoringIoErrors, versionOfStats } from '@shoal/core';
import { modeOfFlag } from './write.ts';

const { COPYFILE_EXCL, COPYFILE_FICLONE_FORCE, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;
const PERMISSION_BITS = 0o7777;
/** Set-user-ID, set-group-ID and sticky. */
const SPECIAL_BITS = 0o7000;

export interface ReflinkSource {
  readonly file: string | Buffer;
  /** That of the copy. The source's own mode plays no part. */
  readonly flag: FileFlag;
}

export interface CheckedReflinkSource extends ReflinkSource {
  /** Whether this open file has the wanted contents. */
  readonly isRight: (fd: number) => boolean;
}

/** Copies `files` into `folder`, and gives the name that each has there if it could be copied. */
type Copier = (files: readonly (string | Buffer)[], folder: string) => (string | undefined)[];

/** Node makes reflinks only on Linux, with the FICLONE ioctl. Elsewhere it fails with ENOSYS. */
function reflinkWithIoctl(file: string | Buffer, copy: string): string {
  fs.copyFileSync(file, copy, COPYFILE_EXCL | COPYFILE_FICLONE_FORCE);
  return copy;
}

const copyWithIoctl: Copier = (files, folder) =>
  files.map((file, index) => ignoringIoErrors(() => reflinkWithIoctl(file, `${folder}/${index}`)));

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

  /** As `add`, but gives only the reflinks whose contents are right. */
  addChecked(sources: readonly CheckedReflinkSource[]): (string | undefined)[] {
    if (process.platform === 'linux' && this.copier === copyWithIoctl)
      return sources.map((source, index) =>
        this.isUsable(source.file)
          ? withOpenFile(source.file, (fd) => this.addOpen(fd, source, `${this.folder}/${index}`))
          : undefined,
      );
    const copies = this.add(sources);
    return sources.map(({ isRight }, index) => {
      const copy = copies[index];
      return copy !== undefined && withOpenFile(copy, isRight) ? copy : undefined;
    });
  }

  [Symbol.dispose](): void {
    ignoringIoErrors(() => fs.rmSync(this.folder, { recursive: true, force: true }));
  }

  /**
   * A new reflink can be read only from the disk, while its source is often in memory. So the source is checked in its
   * place, if it cannot have changed. On Linux, FICLONE waits for writes in progress and flushes mapped pages, so any
   * later write sets the ctime. That shows only if the clock has moved on since the old one.
   */
  private addOpen(fd: number, { flag, isRight }: CheckedReflinkSource, copy: string): string | undefined {
    const before = fs.fstatSync(fd);
    // The source's path could lead to another file by now.
    if (!this.isPlainAndOwn(before) || !this.renew(reflinkWithIoctl(`/proc/self/fd/${fd}`, copy), flag))
      return undefined;
    if (before.ctimeMs < this.fresh.ctimeMs) {
      const isSourceRight = isRight(fd);
      if (versionOfStats(fs.fstatSync(fd)) === versionOfStats(before)) return isSourceRight ? copy : undefined;
    }
    return withOpenFile(copy, isRight) ? copy : undefined;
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

/** Opens `file` for reading, without following a link or waiting for a named pipe. An I/O error gives `undefined`. */
export function withOpenFile<Result>(file: string | Buffer, use: (fd: number) => Result): Result | undefined {
  return ignoringIoErrors(() => {
    const fd = fs.openSync(file, O_RDONLY | O_NONBLOCK | O_NOFOLLOW);
    try {
      return use(fd);
    } finally {
      fs.closeSync(fd);
    }
  });
}

/** macOS numbers its file system types as they load, but it always starts from APFS. */
function isOnApfs(folder: string): boolean {
  return fs.statfsSync(folder).type === fs.statfsSync('/').type;
}
