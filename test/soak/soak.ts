/** Many clones at work on one cache and one daemon, while the server moves on. */
import assert from 'node:assert/strict';
import { daemonStatus } from '../support/daemon-status.ts';
import { manyFiles } from '../support/fixtures/contents.ts';
import { datapacks, readTree } from '../support/read-files.ts';
import type { Sandbox } from '../support/sandbox.ts';
import { configure } from '../support/settings.ts';

export interface SoakSize {
  readonly clones: number;
  readonly rounds: number;
  readonly files: number;
}

/** The state after a round, once background work has ended. */
export interface Sample {
  readonly round: number;
  readonly packs: number;
  /** The most that the daemon had resident during the round. */
  readonly memory: number;
}

const SERVER = 'mono';
const MOST_MEMORY = 400 << 20;
/** Each of four generations may hold two packs. */
const MOST_PACKS = 8;
const MEMORY_SAMPLE_MS = 500;

/** Throws on a wrong byte, a failed command or job, too many packs, or too much memory. `box` has the full daemon. */
export async function soak(box: Sandbox, size: SoakSize, onRound: (sample: Sample) => void): Promise<void> {
  const url = box.initServer(SERVER);
  const trees: ReturnType<typeof readTree>[] = [];
  const commit = (files: Record<string, string>): void => {
    box.commit(SERVER, `round ${trees.length}`, files);
    trees.push(readTree(box.path(SERVER)));
  };
  commit(manyFiles(size.files));
  box.shoal('.', 'clone', url, 'clone0');
  configure(box, 'clone0', 'remotefilelog.prefetchdelay=0', 'shoal.pollinterval=20');
  const clones = Array.from({ length: size.clones }, (_, index) => `clone${index}`);
  box.shoal('clone0', 'daemon', 'wait');
  for (const clone of clones.slice(1)) box.copy('clone0', clone);
  const { pid } = daemonStatus(box, 'clone0');

  for (let round = 1; round <= size.rounds; round++) {
    commit(manyFiles(Math.ceil(size.files / 2), `round ${round} `));
    const resident = () => Number(box.run('ps', ['-o', 'rss=', '-p', String(pid)]).stdout) << 10;
    let memory = resident();
    const sampler = setInterval(() => {
      memory = Math.max(memory, resident());
    }, MEMORY_SAMPLE_MS);
    await Promise.all(clones.map((clone, index) => work(box, clone, index + round, trees))).finally(() =>
      clearInterval(sampler),
    );
    box.shoal('clone0', 'daemon', 'wait');
    // A repack that found another running has left its work for the next command to ask for.
    box.shoal('clone0', 'daemon', 'start');
    box.shoal('clone0', 'daemon', 'wait');
    const status = daemonStatus(box, 'clone0');
    const packs = datapacks(box.cache).length;
    onRound({ round, packs, memory });
    assert.deepEqual([status.pid, status.errors], [pid, []]);
    assert.ok(packs <= MOST_PACKS, `the cache has ${packs} datapacks`);
    assert.ok(memory < MOST_MEMORY, `the daemon took ${memory} bytes`);
  }
  box.shoal('clone0', 'verify');
}

/** One clone's round. `turn` varies what it does from clone to clone and from round to round. */
async function work(box: Sandbox, clone: string, turn: number, trees: ReturnType<typeof readTree>[]): Promise<void> {
  const shoal = async (...args: string[]): Promise<string> => {
    const { status, stdout, stderr } = await box.startShoal(clone, ...args).ended;
    assert.equal(status, 0, `shoal ${args.join(' ')} in ${clone}: ${stderr}`);
    return stdout;
  };
  const tip = trees.length - 1;
  await shoal('pull', '-u');
  assert.deepEqual(readTree(box.path(clone)), trees[tip]);
  if (turn % 3 === 0) {
    const old = (turn * 7) % tip;
    await shoal('update', String(old));
    assert.deepEqual(readTree(box.path(clone)), trees[old]);
  } else if (turn % 3 === 1) {
    assert.equal(await shoal('cat', '-r', 'tip', 'd0/f0'), box.read(`${SERVER}/d0/f0`));
  } else {
    await shoal('repack', turn % 2 === 0 ? '--incremental' : '--background');
  }
}
