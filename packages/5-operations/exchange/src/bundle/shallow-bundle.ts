import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { type Context, readFileAt, ShoalError, timedCheckpoint, uniqueSuffix, writeAll } from '@shoal/core';
import { RepoView, TAGS_FILE } from '@shoal/history';
import { createMatcher } from '@shoal/match';
import { type Repo, runOperation, shallowPatterns, streamFormats } from '@shoal/repo';
import { encodeShallowBundle, inChunks, percentEncodeText, SHALLOW_BUNDLE_VERSION } from '@shoal/wire';

const BUNDLESPEC = `none-${SHALLOW_BUNDLE_VERSION}`;
const CHUNK_SIZE = 1 << 20;

export function isShallowBundleType(type: string | undefined): boolean {
  return type === 'shallow' || type === BUNDLESPEC;
}

/**
 * Writes a clone bundle with all that a shallow clone stores: the changelog, the manifests, and the files that the
 * settings keep from being shallow. Returns the words that follow its URL in a manifest.
 */
export function writeShallowBundle(repo: Repo, file: string, context: Context): Promise<string> {
  return runOperation(repo, { locks: 'store' }, context, async () => {
    refuseUnfit(repo);
    const { include, exclude: configured } = shallowPatterns(repo.config);
    const exclude = repo.isShallow ? configured : [...new Set([...configured, TAGS_FILE])];
    const shallow = createMatcher({ root: repo.root, cwd: repo.root, include, exclude });
    const files = repo.store
      .revlogFiles((path) => !shallow.matches(path))
      .flatMap(({ streamName: name, locate }) => {
        const size = fs.statSync(locate(), { throwIfNoEntry: false })?.size;
        return size ? { name, size, chunks: readInChunks(locate(), size) } : [];
      });
    const requirements = streamFormats(repo.requirements.read());
    const digest = await writeChunks(file, encodeShallowBundle({ requirements, include, exclude }, files), context);
    return `BUNDLESPEC=${BUNDLESPEC};${percentEncodeText(`requirements=${requirements.join()}`)} DIGEST=sha256:${digest}`;
  });
}

/** The bundle copies whole revlogs, so it can leave no changeset out. */
function refuseUnfit(repo: Repo): void {
  if (repo.store.changelog.length === 0) throw new ShoalError('input', 'no commits to bundle');
  const problem = [
    repo.isNarrow && 'it is narrow',
    !repo.store.isStreamable && 'its storage cannot be streamed',
    new RepoView(repo, 'served').isFiltered && 'it has secret or hidden changesets',
  ].find(Boolean);
  if (problem)
    throw new ShoalError('state', `cannot make a shallow bundle of this repository: ${problem}`, {
      hint: "make it in a new clone of the server, from 'shoal clone --noupdate'",
    });
}

function* readInChunks(file: string, size: number): Generator<Buffer> {
  for (let at = 0; at < size; at += CHUNK_SIZE) yield readFileAt(file, at, Math.min(size - at, CHUNK_SIZE));
}

/** Returns the file's SHA-256. It gets its name only when it is whole, since a web server may be serving that name. */
async function writeChunks(file: string, chunks: Iterable<Buffer>, context: Context): Promise<string> {
  await using _signals = context.catchSignals?.();
  const [temporary, sum, pause] = [`${file}-${uniqueSuffix()}~`, createHash('sha256'), timedCheckpoint(context.signal)];
  const fd = fs.openSync(temporary, 'wx');
  try {
    for (const chunk of inChunks(chunks)) {
      await pause();
      writeAll(fd, chunk, file);
      sum.update(chunk);
    }
    fs.fsyncSync(fd);
    fs.renameSync(temporary, file);
    return sum.digest('hex');
  } finally {
    fs.closeSync(fd);
    fs.rmSync(temporary, { force: true });
  }
}
