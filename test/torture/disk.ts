/** Stops each writing command at each of its changes to the disk, and then does what a user would. */
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expectHgVerifies, words } from '../support/index.ts';
import { SPAWNED_SHOAL_SERVER } from '../support/sandbox.ts';
import {
  CLONE,
  differenceOf,
  type FaultFixture,
  type PointPicker,
  requireClearFailure,
  TREES_URL,
  type Trial,
  URL,
} from './fixture.ts';

const PRELOAD = fileURLToPath(new globalThis.URL('../support/preload/disk-fault.cjs', import.meta.url));

interface Case {
  /** Steps in a clone of the server's second changeset, or before a clone in the top folder. */
  readonly before?: readonly string[];
  /** The flags and source with which that clone is made a narrow one. */
  readonly narrow?: string;
  readonly command: string;
  /** Whether running it again is the way on from any state. Otherwise it runs again only from the old one. */
  readonly repeats?: boolean;
  /** The way on from a half-updated working copy. */
  readonly halfUpdated?: string;
  /** The way on from changes that the command has made and not yet committed. */
  readonly uncommitted?: string;
  /** The server is stopped, and not the client. */
  readonly onServer?: boolean;
}

const EDITS = ['$ sed -i 30s/$/-ours/ a d/one; echo added > added', 'add added', 'mv d/two renamed', 'rm e/three'];
const DRAFT = ['$ sed -i 20s/$/-draft/ a', 'commit -m draft'];
const DRAFTS = [...DRAFT, '$ sed -i 20s/$/-second/ b', 'commit -m second', 'bookmark mark'];
/** Work that the command has nothing to do with, and must not lose. */
const BYSTANDERS = ['$ echo shelved >> b', 'shelve -n old', '$ echo untracked > notes'];
const EVOLUTION = "$ printf '[experimental]\\nevolution = all\\n' >> .hg/hgrc";
/** A missing dirstate is an empty one of either version. */
const NEWER_FORMATS = [
  "$ printf '[storage]\\ndirstate-v2.slow-path = allow\\n' >> .hg/hgrc",
  'update null',
  '$ rm .hg/dirstate; echo dirstate-v2 >> .hg/requires; echo bookmarksinstore >> .hg/store/requires',
  'update',
];
const PLAN = "$ printf 'base 4\\npick 3\\nroll 2\\n' > ../plan";
const MANY_PACKS = ['pull', 'cat -r2 a', 'cat -r2 b', 'hg cat -r2 d/one'];
/** Enough for the cache to keep a snapshot of it. */
const LONG_HISTORY = [
  '$ seq 100000 | gzip | base64 > run/message',
  'commit -R run/server --config ui.allowemptycommit=true -l run/message',
];

export const CASES: Record<string, Case> = {
  clone: { command: `clone ${URL} ${CLONE}`, repeats: true },
  'second clone': {
    before: [...LONG_HISTORY, `clone -U -r2 ${URL} run/first`],
    command: `clone ${URL} ${CLONE}`,
    repeats: true,
  },
  'clone into a pool': { command: `clone --config share.pool=run/pool ${URL} ${CLONE}`, repeats: true },
  pull: { before: [...BYSTANDERS, ...DRAFT, '$ echo edit >> c'], command: 'pull' },
  update: { before: [...BYSTANDERS, 'pull', '$ sed -i 30s/$/-ours/ a c d/two'], command: 'update 2', repeats: true },
  commit: { before: [...BYSTANDERS, 'bookmark mark', ...EDITS], command: 'commit -m mine' },
  'commit of a merge': { before: [...DRAFT, 'pull', 'merge'], command: 'commit -m merged' },
  amend: { before: [...DRAFT, 'bookmark mark', 'pull', ...EDITS], command: 'commit --amend -m amended' },
  shelve: { before: [...BYSTANDERS, ...DRAFT, ...EDITS], command: 'shelve' },
  unshelve: { before: [...BYSTANDERS, ...EDITS, 'shelve'], command: 'unshelve' },
  'unshelve with a merge': {
    before: ['$ sed -i 30s/$/-ours/ a', 'shelve', ...DRAFT, '$ echo pending >> b'],
    command: 'unshelve',
  },
  merge: { before: [...BYSTANDERS, ...DRAFTS, 'pull'], command: 'merge -r tip', halfUpdated: 'update .' },
  rebase: { before: [...BYSTANDERS, ...DRAFTS, 'pull'], command: 'rebase -d tip' },
  'amend in a stack': { before: [...DRAFTS, 'update .^', '$ echo edit >> c'], command: 'amend' },
  fold: { before: [...BYSTANDERS, ...DRAFTS], command: 'fold --from .^ -m folded' },
  absorb: { before: [...BYSTANDERS, ...DRAFTS, '$ sed -i 20s/$/-fixed/ a'], command: 'absorb -a' },
  uncommit: { before: [...EDITS, 'commit -m mine'], command: 'uncommit renamed d/two' },
  'rebase with markers': { before: [EVOLUTION, ...DRAFTS, 'pull'], command: 'rebase -d tip' },
  'commit in the newer formats': { before: [...NEWER_FORMATS, 'bookmark mark', ...EDITS], command: 'commit -m mine' },
  undo: { before: [...BYSTANDERS, ...DRAFTS, 'pull', 'rebase -d tip'], command: 'undo' },
  'undo of discarded edits': { before: ['pull', ...EDITS, 'update -C 2'], command: 'undo' },
  redo: { before: [...DRAFT, ...EDITS, 'shelve', 'undo'], command: 'redo' },
  graft: { before: [...DRAFTS, 'pull', 'update tip'], command: 'graft 2 3' },
  backout: { before: DRAFTS, command: 'backout -m back .^', halfUpdated: 'update .', uncommitted: 'commit -m back' },
  histedit: { before: [...DRAFTS, 'pull', PLAN], command: 'histedit --commands ../plan' },
  strip: { before: [...DRAFTS, 'pull'], command: 'strip draft()', repeats: true, halfUpdated: 'update .' },
  rollback: { before: ['bookmark mark', ...EDITS, 'commit -m mine'], command: 'rollback' },
  push: { before: ['pull -u', ...DRAFTS], command: 'push -B mark', repeats: true },
  'push, on the server': { before: ['pull -u', ...DRAFTS], command: 'push -B mark', repeats: true, onServer: true },
  sparse: {
    before: ['$ echo edit >> a', 'sparse --include a --include d'],
    command: 'sparse --import-rules ../rules',
    repeats: true,
  },
  'narrow clone': { command: `clone --narrow --include d ${TREES_URL} ${CLONE}`, repeats: true },
  'narrow pull': { narrow: `--include d ${TREES_URL}`, before: ['$ echo edit >> d/two'], command: 'pull' },
  widen: {
    narrow: `--include a --include b ${TREES_URL}`,
    before: [...BYSTANDERS, ...DRAFT, 'pull'],
    command: 'tracked --addinclude d --addinclude new --addinclude .hgtags',
  },
  'widen with filelogs': {
    narrow: `--no-shallow --include a ${URL}`,
    before: DRAFT,
    command: 'tracked --addinclude d',
  },
  narrow: {
    narrow: `--no-shallow --exclude e ${TREES_URL}`,
    before: [...BYSTANDERS, ...DRAFT],
    command: 'tracked --addexclude d --removeexclude e',
  },
  'narrow by force': {
    narrow: `--exclude e ${TREES_URL}`,
    before: ['$ echo draft >> d/one', 'commit -m away', 'update 1', ...DRAFT, '$ echo edit >> a; echo edit >> d/two'],
    command: 'tracked --addexclude d --force-delete-local-changes',
    repeats: true,
  },
  repack: { before: [...BYSTANDERS, ...DRAFT, ...MANY_PACKS], command: 'repack' },
  gc: { before: [...BYSTANDERS, ...DRAFT, ...MANY_PACKS], command: 'gc --config remotefilelog.cachelimit=1' },
};

const PACKS_OF_BULK = ['pull', 'prefetch -r2', 'prefetch -r3'];
const OURS = '$ sed -i 30s/$/-ours/ a d/two';

/** For a large fixture. */
export const LARGE_CASES: Record<string, Case> = {
  'large clone': { command: `clone -u2 ${URL} ${CLONE}`, repeats: true },
  'large update': { before: [...BYSTANDERS, 'pull', OURS], command: 'update 2', repeats: true },
  'large update from the cache': {
    before: [...BYSTANDERS, ...PACKS_OF_BULK, OURS],
    command: 'update 2',
    repeats: true,
  },
  'large repack': { before: [...BYSTANDERS, ...DRAFT, ...PACKS_OF_BULK], command: 'repack' },
};

/** A manner, and whose changes to the disk count, both as `disk-fault.cjs` has them. */
export type Fault = readonly [manner: string, place: string];

const faultsIn = (place: string, ...manners: string[]) => manners.map((manner): Fault => [manner, place]);

const isInDaemon = ([, place]: Fault) => place === 'daemon';

export function faultsOf(name: string): Fault[] {
  if (CASES[name]?.onServer) return faultsIn('server', 'kill', 'full');
  const inCommand = faultsIn('command', 'kill', 'full', 'wipe');
  if (name in CASES) return inCommand;
  // A repack's workers only read, and those that write fetched files do not touch the cache.
  const inWorkers =
    name === 'large repack'
      ? ['wipe']
      : name === 'large update from the cache'
        ? ['kill', 'full', 'wipe']
        : ['kill', 'full'];
  return [
    ...inCommand,
    ...faultsIn('workers', 'crash', ...inWorkers),
    ...faultsIn('daemon', 'kill', 'full', 'wipe', 'crash'),
  ];
}

export interface DiskOptions {
  /** Further points, as patterns for `disk-fault.cjs`. */
  readonly kills?: readonly string[];
  /** Without this, all that apply. */
  readonly faults?: readonly Fault[];
}

const MOST_COMMANDS_TO_FINISH = 4;

export function* diskTrials(
  fixture: FaultFixture,
  name: string,
  pick: PointPicker,
  options: DiskOptions = {},
): Generator<Trial> {
  const { box } = fixture;
  const { kills = [], faults = faultsOf(name) } = options;
  const {
    before = [],
    narrow,
    command,
    repeats,
    halfUpdated,
    uncommitted,
    onServer,
  } = CASES[name] ?? LARGE_CASES[name];
  const [isClone, isPush] = [command.startsWith('clone'), command.startsWith('push')];
  const cwd = isClone ? '.' : CLONE;
  fixture.start(command, narrow);
  box.write('run/rules', '[include]\ne\nb\n[exclude]\nd\n');
  fixture.take(cwd, before);
  fixture.save('before');
  const isRepack = fixture.isLarge && command === 'repack';
  /** `stop` and `place` are for the preload. */
  const runWith = (stop: string, place: string) => {
    fixture.restore('before');
    box.write('run/count', '');
    const env = {
      NODE_OPTIONS: `--require "${PRELOAD}"`,
      STOP: stop,
      STOP_IN: place,
      STOP_COUNT: box.path('run/count'),
      WIPE: box.path('run/cache'),
    };
    // The daemon gets the preload with this environment. The fault may well stop it, and then these fail.
    if (fixture.isLarge) box.runShoal(isRepack ? '.' : cwd, ['daemon', 'start'], { env });
    // A repack gives way to one that is running, so it starts beside a daemon that is idle.
    if (isRepack) box.tryShoal('.', 'daemon', 'wait');
    const flags = [
      ...(isRepack && place === 'daemon' ? ['--background'] : []),
      ...(onServer ? SPAWNED_SHOAL_SERVER : []),
    ];
    const result = box.runShoal(cwd, [...words(command), ...flags], { env });
    if (place === 'daemon') box.tryShoal(cwd, 'daemon', 'wait');
    fs.rmSync(box.path('run/count'));
    return result;
  };
  /** One run counts the points of all these faults. */
  const countPoints = (some: readonly Fault[]) => {
    if (some.length === 0) return [];
    const files = some.map((fault) => box.path(`run/count.${fault.join('-')}`));
    const { status, stderr } = runWith(
      `count:${some.map((fault) => fault.join('-'))}`,
      some.some(isInDaemon) ? 'daemon' : 'command',
    );
    if (status !== 0) throw new Error(`${name}: ${stderr}`);
    return some.map((fault, i) => [fault, fs.statSync(files[i], { throwIfNoEntry: false })?.size ?? 0] as const);
  };
  const old = fixture.state(isPush);
  // A repack in the daemon is another command line.
  const groups = isRepack ? [faults.filter((fault) => !isInDaemon(fault)), faults.filter(isInDaemon)] : [faults];
  const counts = groups.flatMap(countPoints);
  const wanted = fixture.state(isPush);

  /** The command that shoal's own messages ask for. */
  const nextCommand = (state: string, lastSaid: string) => {
    const isPlain = !fixture.has('.hg/updatestate') && !fixture.has('.hg/shelvedstate');
    if (/^U /m.test(state) && (isPlain || /(outstanding|unresolved) merge conflicts/.test(lastSaid)))
      return 'resolve --all';
    if (fixture.has('.hg/rebasestate')) return 'rebase --continue';
    if (fixture.has('.hg/graftstate') || fixture.has('.hg/histedit-state')) return 'continue';
    if (fixture.has('.hg/shelvedstate')) return 'unshelve --abort';
    if (fixture.has('.hg/updatestate') && halfUpdated) return halfUpdated;
    return state === old || repeats ? command : uncommitted;
  };
  const finish = (point: number) => {
    for (const folder of [CLONE, 'run/server']) {
      const isOpen = fs.existsSync(box.path(folder, '.hg/store/journal'));
      if (isOpen && point % 2 === 0 && !isClone) box.hg(folder, 'recover');
      else if (isOpen && folder !== CLONE) box.shoal(folder, 'recover');
    }
    if (isClone) box.tryShoal(cwd, ...words(command));
    else requireRecovered(box.tryShoal(CLONE, 'recover'));
    const said = [];
    for (let state = fixture.state(isPush); state !== wanted; state = fixture.state(isPush)) {
      const next = said.length < MOST_COMMANDS_TO_FINISH ? nextCommand(state, said.at(-1) ?? '') : undefined;
      if (!next)
        throw new Error(
          `${said.join('')}neither the old state nor the new:\n${differenceOf(state, old)}\nor:\n${differenceOf(state, wanted)}`,
        );
      const { stderr } = box.tryShoal(cwd, ...words(next));
      if (stderr.includes('rebase --abort" to clear')) box.shoal(cwd, 'rebase', '--abort');
      said.push(`$ ${next}\n${stderr}`);
    }
    if (fixture.isLarge) box.tryShoal(CLONE, 'daemon', 'wait');
    fixture.verify();
    if (isPush) expectHgVerifies(box, 'run/server');
  };
  const finished = new Set<string>();
  for (const [fault, count] of counts) {
    const [manner, place] = fault;
    const label = `${name}: ${manner} in ${place}`;
    for (const point of [...pick(count, label), ...(manner === 'kill' ? kills : [])]) {
      const run = () => {
        const result = runWith(`${manner}:${point}`, place);
        if (typeof point === 'string' && result.status !== null) throw new Error('it never came to that point');
        // A thread that ends is a bug, and is rightly reported as one.
        const isCrash = manner === 'crash' && /^abort: unexpected error: worker .*\n.*\n$/m.test(result.stderr);
        if (result.status !== null && !isCrash) requireClearFailure(result);
        const mustSucceed = manner === 'wipe' || (place === 'daemon' && manner !== 'full');
        if (mustSucceed && result.status !== 0) throw new Error(result.stderr);
        // A daemon may still be at work on the files.
        if (fixture.isLarge) return finish(point);
        // Many points leave the same files, such as those before and after a sync.
        const left = fixture.fingerprint();
        const key = left + (left.includes('store/journal,') ? point % 2 : '');
        if (!finished.has(key)) finish(point);
        finished.add(key);
      };
      yield { name: `${label} at ${point} of ${count}`, run };
    }
  }
}

function requireRecovered({ status, stderr }: { status: number | null; stderr: string }) {
  if (status !== 0 && status !== 1) throw new Error(`recover: ${stderr}`);
}
