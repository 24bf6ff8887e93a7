/** Puts a clone bundle's history in an empty store, if it suits the clone and passes every check. */
import { type Context, pathToText, type RepoPath, ShoalError, timedCheckpoint, toRev } from '@shoal/core';
import {
  applyChangegroup,
  ChangegroupReceiver,
  storedRevlogs,
  storeStream,
  verifyReceivedRevisions,
} from '@shoal/exchange';
import { transact } from '@shoal/history';
import { type Repo, shallowPatterns, TREE_MANIFESTS, ZSTD } from '@shoal/repo';
import { subjectOfRevlog } from '@shoal/revlog';
import {
  type ByteReader,
  type ChangegroupPart,
  type ChangegroupSection,
  type Peer,
  type RevisionDelta,
  readCloneBundle,
  type StreamEntry,
  type StreamPart,
} from '@shoal/wire';
import { type BundleNeeds, whyUnsuitable } from './choose.ts';
import { withManifestKind } from './trees.ts';

export interface ArrivingBundle {
  /** For messages and hooks. */
  readonly name: string;
  readonly reader: ByteReader;
  readonly hasDigest: boolean;
  /** Reads the rest, and throws if the whole does not match a digest. */
  readonly finish: () => Promise<void>;
}

export interface ApplyRequest {
  readonly needs: BundleNeeds;
  readonly peer: Peer;
  readonly onSize: (size: number) => void;
}

/** The bundle is sound as far as is known, but is not for this clone. */
export class UnsuitableError extends ShoalError {
  constructor(reason: string) {
    super('unsupported', reason);
  }
}

/** A store must name these if any of its revlogs has them. */
const REVLOG_FEATURES = ['generaldelta', 'sparserevlog', ZSTD, TREE_MANIFESTS];
/** To reach the files that it keeps, a shallow clone reads past this much of the others, and as much as its history has. */
const SKIPPED_BYTES = 1 << 20;

/** The caller holds the store's lock. After a failure the store is as it was. */
export async function applyCloneBundle(
  repo: Repo,
  bundle: ArrivingBundle,
  request: ApplyRequest,
  context: Context,
): Promise<void> {
  const absent = REVLOG_FEATURES.filter((requirement) => !repo.requirements.has(requirement));
  try {
    const parts = readCloneBundle(bundle.reader);
    const { value: part } = await parts.next();
    if (!part) throw new ShoalError('corrupt', 'the bundle has no history');
    const spec =
      part.type === 'changegroup'
        ? { kind: part.type, requirements: undefined }
        : { kind: part.shallow ? ('shallow' as const) : part.type, requirements: part.requirements };
    const reason = whyUnsuitable(spec, bundle.hasDigest, request.needs);
    if (reason !== undefined) throw new UnsuitableError(reason);
    const check = async () => {
      // A shallow clone leaves a changegroup's last files unread. Any further history is left to the pull.
      if (part.type === 'stream' || !repo.isShallow) await bundle.finish();
      await requireRelated(repo, request.peer, context);
    };
    if (part.type === 'stream') await applyStream(repo, part, check, request.onSize, context);
    else
      await applyChanges(repo, await withManifestKind(repo, request.peer, part, context), check, bundle.name, context);
  } catch (error) {
    if (repo.store.changelog.length > 0) throw error;
    for (const requirement of absent) repo.requirements.set(requirement, false);
    if (absent.includes(TREE_MANIFESTS)) repo.store.useTreeManifests(false);
    throw error;
  }
}

async function requireRelated({ store: { changelog } }: Repo, peer: Peer, context: Context): Promise<void> {
  if (changelog.length === 0) throw new ShoalError('corrupt', 'the bundle has no changesets');
  const [isKnown] = await peer.known([changelog.node(toRev(0))], context);
  if (!isKnown) throw new ShoalError('corrupt', 'the bundle is of another repository');
}

async function applyStream(
  repo: Repo,
  part: StreamPart,
  check: () => Promise<void>,
  onStart: (size: number) => void,
  context: Context,
): Promise<void> {
  const { store } = repo;
  for (const requirement of REVLOG_FEATURES)
    if (part.requirements.includes(requirement)) repo.requirements.set(requirement, true);
  if (part.requirements.includes(TREE_MANIFESTS)) store.useTreeManifests();
  using transaction = store.transaction();
  const entries = part.shallow ? withoutShallowFilelogs(repo, part) : part.entries;
  await storeStream(repo, transaction, { ...part, entries }, { onStart }, context);
  await check();
  repo.manifest(store.changelog.tip);
  if (!hasEveryFilelog(repo, part)) await requireFilelogs(repo, context);
  transaction.commit();
  store.refresh();
}

async function* withoutShallowFilelogs(repo: Repo, { entries }: StreamPart): AsyncGenerator<StreamEntry> {
  for await (const entry of entries) {
    const subject = subjectOfRevlog(entry.name);
    if (subject?.kind !== 'file' || !repo.files.isShallow(subject.path)) yield entry;
  }
}

/** Whether the bundle was made with patterns that keep all the filelogs that the clone's do. */
function hasEveryFilelog(repo: Repo, { shallow }: StreamPart): boolean {
  const { include, exclude } = shallowPatterns(repo.config);
  return shallow?.include.join('\0') === include.join('\0') && exclude.every((one) => shallow.exclude.includes(one));
}

async function applyChanges(
  repo: Repo,
  part: ChangegroupPart,
  check: () => Promise<void>,
  url: string,
  context: Context,
): Promise<void> {
  const receiver = new ChangegroupReceiver(repo, { source: 'clonebundles', url }, context);
  const sections = repo.isShallow ? upToKeptFiles(repo, part.sections, context) : part.sections;
  const received = await transact(repo, 'bundleurl', context, (transaction, variables) =>
    receiver.applyWithHooks(variables, async () => {
      const applied = await applyChangegroup(repo, transaction, { ...part, sections }, context);
      await check();
      await verifyReceivedRevisions(repo, { changeset: toRev(0), manifest: toRev(0) }, context);
      await requireFilelogs(repo, context);
      return applied;
    }),
  );
  receiver.reportCommitted(received);
}

/** Ends after the last of the files that are not shallow, and leaves out the others. */
async function* upToKeptFiles(
  repo: Repo,
  sections: AsyncIterable<ChangegroupSection>,
  context: Context,
): AsyncGenerator<ChangegroupSection> {
  let allowance = SKIPPED_BYTES;
  async function* earning(deltas: AsyncIterable<RevisionDelta>): AsyncGenerator<RevisionDelta> {
    for await (const revision of deltas) {
      allowance += revision.delta.length;
      yield revision;
    }
  }
  let awaited: Set<RepoPath> | undefined;
  for await (const section of sections) {
    if (section.kind !== 'file') {
      yield { ...section, deltas: earning(section.deltas) };
      continue;
    }
    awaited ??= await filesWithFilelogs(repo, context);
    if (awaited.delete(section.path)) yield section;
    if (awaited.size === 0) return;
    for await (const { delta } of section.deltas) {
      allowance -= delta.length;
      if (allowance < 0)
        throw new UnsuitableError('a file that is not shallow lies behind the history of many that are');
    }
  }
}

/** Reads every changeset, which also checks each against its node. */
async function filesWithFilelogs(repo: Repo, context: Context): Promise<Set<RepoPath>> {
  const { changelog } = repo.store;
  const pause = timedCheckpoint(context.signal);
  const paths = new Set<RepoPath>();
  for (let rev = toRev(0); rev < changelog.length; rev++) {
    await pause();
    for (const path of changelog.read(rev).files) paths.add(path);
  }
  const isStored = storedRevlogs(repo.narrow);
  return new Set([...paths].filter((path) => !repo.files.isShallow(path) && isStored({ kind: 'file', path })));
}

async function requireFilelogs(repo: Repo, context: Context): Promise<void> {
  const pause = timedCheckpoint(context.signal);
  for (const path of await filesWithFilelogs(repo, context)) {
    await pause();
    if (repo.store.filelog(path).length === 0)
      throw new ShoalError('corrupt', `the bundle lacks the history of ${pathToText(path)}`);
  }
}
