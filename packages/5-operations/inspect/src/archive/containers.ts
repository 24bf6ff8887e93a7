import { isUtf8 } from 'node:buffer';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { type FileFlag, joinPieces, pathToBytes, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { type CheckedContents, LARGEST_IN_MEMORY } from '@shoal/files';

export interface ArchiveMember {
  readonly path: RepoPath;
  readonly flag: FileFlag;
  /** Members are read once each, in order. */
  readonly read: () => Promise<CheckedContents>;
}

export const PERMISSIONS = { '': 0o644, x: 0o755, l: 0o777 } as const;

const FILE_TYPE = 0o100000;
const LINK_TYPE = 0o120000;
const EARLIEST_ZIP_TIME = Date.UTC(1980, 0, 1);

/** The bytes of an archive. A member is read only when the output is ready for it. */
type ArchiveWriter = (members: readonly ArchiveMember[], mtime: Date) => Promise<AsyncIterable<Buffer>>;

export const CONTAINERS = {
  tar: { suffixes: ['.tar'], pack: packTar },
  tgz: {
    suffixes: ['.tgz', '.tar.gz'],
    pack: async (members, mtime) => (await packTar(members, mtime)).compose(createGzip()),
  },
  uzip: { suffixes: [], pack: (members, mtime) => packZip(members, mtime, false) },
  zip: { suffixes: ['.zip'], pack: (members, mtime) => packZip(members, mtime, true) },
} as const satisfies Record<string, { suffixes: readonly string[]; pack: ArchiveWriter }>;

async function packTar(members: readonly ArchiveMember[], mtime: Date): Promise<Readable> {
  for (const { path } of members) checkedText(pathToBytes(path), path);
  const tar = (await import('tar-stream')).default.pack();
  const fill = async (): Promise<void> => {
    for (const { path, flag, read } of members) {
      const { size, pieces } = await read();
      const header = { name: pathToText(path), mode: PERMISSIONS[flag], mtime };
      if (size > LARGEST_IN_MEMORY && flag !== 'l') {
        await pipeline(Readable.from(pieces, { objectMode: false }), tar.entry({ ...header, size }));
        continue;
      }
      const contents = await joinPieces(pieces);
      await new Promise<void>((resolve, reject) => {
        const done = (error?: Error | null) => (error ? reject(error) : resolve());
        if (flag === 'l') tar.entry({ ...header, type: 'symlink', linkname: checkedText(contents, path) }, done);
        else tar.entry(header, contents, done);
      });
    }
    tar.finalize();
  };
  const output = Readable.from(tar, { objectMode: false });
  fill().catch((error) => output.destroy(error));
  return output;
}

async function packZip(members: readonly ArchiveMember[], time: Date, compress: boolean): Promise<Readable> {
  const zip = new (await import('yazl')).default.ZipFile();
  const output = zip.outputStream.pipe(new PassThrough());
  zip.on('error', (error) => output.destroy(error));
  const mtime = new Date(Math.max(time.getTime(), EARLIEST_ZIP_TIME));
  for (const { path } of members) {
    checkedText(pathToBytes(path), path);
    // Programs that read zip files take these for Windows paths.
    if (/\\|^[a-z]:/i.test(path)) throw cannotHold(path, 'a zip file cannot hold this name');
  }
  for (const { path, flag, read } of members) {
    const mode = (flag === 'l' ? LINK_TYPE : FILE_TYPE) | PERMISSIONS[flag];
    zip.addReadStreamLazy(pathToText(path), { mtime, mode, compress }, (give) => {
      read().then(
        ({ pieces }) =>
          give(
            null,
            Readable.from(pieces, { objectMode: false }).on('error', (error) => output.destroy(error)),
          ),
        (error) => output.destroy(error),
      );
    });
  }
  zip.end();
  return output;
}

function checkedText(bytes: Buffer, path: RepoPath): string {
  if (isUtf8(bytes)) return bytes.toString();
  throw cannotHold(path, 'its name or target is not UTF-8');
}

function cannotHold(path: RepoPath, reason: string): ShoalError {
  return new ShoalError('unsupported', `cannot archive ${pathToText(path)}: ${reason}`, {
    hint: "leave it out with -X, or use '--type files'",
  });
}

export function inOnePiece(contents: Buffer): CheckedContents {
  return { size: contents.length, pieces: [contents] };
}
