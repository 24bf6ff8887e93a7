import fs from 'node:fs';
import { noise, readTree, runStep, Sandbox, type Server, stopDaemons, storedRevlogs } from '../support/index.ts';
import { hgBatch } from '../support/oracle.ts';
import { configure } from '../support/settings.ts';

export const CLONE = 'run/clone';
export const URL = 'ssh://server/run/server';
/** The same history with tree manifests, which nothing changes. */
export const TREES_URL = 'ssh://server/trees';

/** `seq` makes files long enough to be merged and stored as deltas. */
const SERVER = [
  '$ mkdir d e; for f in a b c d/one d/two e/three; do seq 30 | sed "s|^|$f |" > $f; done',
  'commit -Am start',
  'tag v1',
  'mv c moved',
  '$ sed -i 1s/$/-theirs/ a b d/one; rm e/three; mkdir new; echo new > new/file; chmod +x d/two',
  'commit -Am later',
];

/** More files than the 300, and more packed bytes than the megabyte, from which worker threads take part. */
const BULK = { files: 330, bytes: 2000 };

/** A server, a clone and a cache in the folder `run`, which can be saved and put back. */
export class FaultFixture implements Disposable {
  readonly box: Sandbox;

  /** A large fixture has hundreds of files that change in each changeset, and a daemon with all its background work. */
  constructor(
    server: Server,
    readonly isLarge = false,
  ) {
    const box = new Sandbox({ server, daemon: isLarge ? 'default' : 'off' });
    this.box = box;
    const settings = `[remotefilelog]\ncachepath = ${box.path('run/cache')}\n[devel]\ndefault-date = 0 0\n[ui]\nmerge = :merge\n[extensions]\nsparse =\n`;
    // Otherwise the daemon would think these changesets too old to prefetch.
    fs.appendFileSync(box.hgrc, `${settings}[remotefilelog]\nprefetchdays = 0\n`);
    box.initServer('run/server');
    // A server writes there for a moment after its client is killed.
    configure(box, 'run/server', `remotefilelog.servercachepath=${box.path('server-cache')}`, 'extensions.narrow=');
    for (const [index, step] of SERVER.entries()) {
      if (isLarge && step.startsWith('commit')) this.writeBulk(index);
      this.take('run/server', [step]);
    }
    if (isLarge) {
      // One more, so that the daemon has something to fetch that no command asks for.
      this.writeBulk(SERVER.length);
      this.take('run/server', ['commit -m last']);
    }
    this.save('bare');
    this.take('.', [`clone -r1 ${URL} ${CLONE}`]);
    this.save('cloned');
  }

  /** Puts back the state that a case starts from: no clone, the usual one, or a narrow one made with these flags. */
  start(command: string, narrow: string | undefined) {
    const isClone = command.startsWith('clone');
    if (`${command} ${narrow}`.includes(TREES_URL)) this.makeTreeServer();
    this.restore(isClone || narrow ? 'bare' : 'cloned');
    if (narrow) this.take('.', [`clone --narrow -r1 ${narrow} ${CLONE}`]);
  }

  private makeTreeServer() {
    const { box } = this;
    if (fs.existsSync(box.path('trees'))) return;
    box.initServer('trees', '--config', 'experimental.treemanifest=true');
    configure(box, 'trees', 'extensions.narrow=', `remotefilelog.servercachepath=${box.path('trees-cache')}`);
    this.take('trees', SERVER);
  }

  private writeBulk(version: number) {
    for (let file = 0; file < BULK.files; file++)
      this.box.write(`run/server/bulk/${file % 10}/${file}`, noise(BULK.bytes, version * BULK.files + file));
  }

  /** No daemon takes part, so that the same steps leave the same cache. */
  take(folder: string, steps: readonly string[]) {
    for (const step of steps) {
      const alone = this.isLarge && !/^(\$|hg) /.test(step) ? `${step} --no-daemon` : step;
      const { status, stderr } = runStep(this.box, folder, alone);
      if (status !== 0 && status !== 1) throw new Error(`${step}: ${stderr}`);
    }
  }

  save(name: string) {
    fs.rmSync(this.box.path(name), { recursive: true, force: true });
    this.box.copy('run', name);
  }

  restore(name: string) {
    stopDaemons(this.box.runtime);
    fs.mkdirSync(this.box.runtime, { mode: 0o700 });
    fs.rmSync(this.box.path('run'), { recursive: true, force: true, maxRetries: 5 });
    this.box.copy(name, 'run');
  }

  has(file: string) {
    return fs.existsSync(this.box.path(CLONE, file));
  }

  /** The same for two runs that left the same files, whatever their process ids and temporary names. */
  fingerprint() {
    const folders = [CLONE, `${CLONE}/.hg`, 'run/server/.hg', 'run/cache'].filter((folder) =>
      fs.existsSync(this.box.path(folder)),
    );
    const files = folders.flatMap((folder) =>
      Object.entries(readTree(this.box.path(folder))).map((entry) => [folder, ...entry].join()),
    );
    return files
      .map((file) => file.replace(/\d+-[a-z\d]{5,8}\b|(?<=lock,link to ).*/g, ''))
      .sort()
      .join('\n');
  }

  /** All that the user has, as real hg sees it. */
  state(withServer = false) {
    const { box } = this;
    if (!this.has('.hg/requires')) return 'no clone';

    const log =
      '{node} {phase} {bookmarks} {activebookmark} {tags}{ifcontains(rev, revset("parents()"), " parent")}\n{ifeq(phase, "public", "", diff())}';
    const shelves = this.has('.hg/shelved')
      ? fs.readdirSync(box.path(CLONE, '.hg/shelved')).filter((name) => !name.startsWith('.'))
      : [];
    const isMerging = this.has('.hg/merge/state2');
    const answers = hgBatch(box, [
      ['--cwd', CLONE, 'log', '-T', log],
      ['--cwd', CLONE, 'status', '--copies', '--all'],
      ...(isMerging ? [['--cwd', CLONE, 'resolve', '--list']] : []),
    ]).map(({ stdout, stderr }) => stdout + stderr);
    const [history, status, conflicts = ''] = answers;
    const server = withServer ? box.tryHg('run/server', 'log', '-p', '-T', '{node} {bookmarks}\n') : undefined;
    return (
      [
        history,
        status,
        ...shelves.map((name) => (name.endsWith('.patch') ? box.read(`${CLONE}/.hg/shelved/${name}`) : name)),
        ...['updatestate', 'rebasestate', 'shelvedstate', 'graftstate', 'histedit-state'].filter((name) =>
          this.has(`.hg/${name}`),
        ),
        ...this.narrowState(),
        conflicts.replace(/^R .*\n/gm, ''),
        ...Object.entries(readTree(box.path(CLONE))).map((entry) => JSON.stringify(entry)),
        server ? server.stdout + server.stderr : '',
      ]
        .join('\n')
        // `resolve` leaves these, as in hg.
        .replace(/^.*\.orig\b.*\n/gm, '')
    );
  }

  /** Both narrowspecs, and the revlogs that they must agree with. */
  private narrowState() {
    const specs = ['store/narrowspec', 'narrowspec.dirstate'].filter((name) => this.has(`.hg/${name}`));
    if (specs.length === 0) return [];
    return [...specs.map((name) => this.box.read(`${CLONE}/.hg/${name}`)), ...storedRevlogs(this.box, CLONE)];
  }

  /** Throws if the clone's history or its unpushed files are damaged, or if the cache holds anything wrong. */
  verify() {
    const first = this.box.tryShoal(CLONE, 'verify');
    // A pack is two files, so a kill can leave one. The cache mends that by itself.
    const isHalf = /^warning: .*one of its two files is missing.*\n.*\n$/.test(first.stderr);
    const { status, stdout, stderr } = isHalf ? this.box.tryShoal(CLONE, 'verify') : first;
    if (status !== 0 || /integrity|damaged|corrupt/.test(stderr)) throw new Error(`verify: ${stdout}${stderr}`);
  }

  [Symbol.dispose]() {
    this.box[Symbol.dispose]();
  }
}

/** Throws unless a command that failed has said why, as one message. */
export function requireClearFailure({ status, stderr }: { status: number | null; stderr: string }) {
  if (status === 0) return;
  if (status !== 255 || !/^abort: /m.test(stderr) || /unexpected error|^\s+at .*:\d+/m.test(stderr))
    throw new Error(`exited with ${status}: ${stderr}`);
}

export function differenceOf(found: string, expected: string) {
  const [ours, theirs] = [found, expected].map((text) => text.split('\n'));
  const only = (sign: string, a: string[], b: string[]) =>
    a.filter((line) => !b.includes(line)).map((line) => `${sign} ${line}`);
  return [...only('-', theirs, ours), ...only('+', ours, theirs)].slice(-6).join('\n');
}

export interface Trial {
  readonly name: string;
  /** Throws if anything was lost. */
  readonly run: () => void;
}

/** Chooses among the points from 1 to `count`. `label` says what they are points of. */
export type PointPicker = (count: number, label: string) => number[];
