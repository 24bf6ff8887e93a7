/** Stops each writing command at each of its changes to the disk, and then does what a user would. */
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expectSound, SHOAL, words } from '../support/index.ts';
import { CLONE, differenceOf, type Pick, type Rig, requireClear, type Trial, URL } from './rig.ts';

const PRELOAD = fileURLToPath(new globalThis.URL('../support/interrupt.cjs', import.meta.url));

interface Case {
  /** Steps in a clone of the server's second changeset. */
  readonly before?: readonly string[];
  readonly command: string;
  /** Whether running it again is the way on from any state. Otherwise it runs again only from the old one. */
  readonly repeats?: boolean;
  /** The way on from a half-updated working copy. */
  readonly halfUpdated?: string;
  /** The server is stopped, and not the client. */
  readonly onServer?: boolean;
}

const EDITS = ['$ sed -i 30s/$/-ours/ a d/one; echo added > added', 'add added', 'mv d/two renamed', 'rm e/three'];
const DRAFT = ['$ sed -i 20s/$/-draft/ a', 'commit -m draft'];
const DRAFTS = [...DRAFT, '$ sed -i 20s/$/-second/ b', 'commit -m second', 'bookmark mark'];
/** Work that the command has nothing to do with, and must not lose. */
const BYSTANDERS = ['$ echo shelved >> b', 'shelve -n old', '$ echo untracked > notes'];
const MANY_PACKS = ['pull', 'cat -r2 a', 'cat -r2 b', 'hg cat -r2 d/one'];

export const CASES: Record<string, Case> = {
  clone: { command: `clone ${URL} ${CLONE}`, repeats: true },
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
  push: { before: ['pull -u', ...DRAFTS], command: 'push -B mark', repeats: true },
  'push, on the server': { before: ['pull -u', ...DRAFTS], command: 'push -B mark', repeats: true, onServer: true },
  sparse: {
    before: ['$ echo edit >> a', 'sparse --include a --include d'],
    command: 'sparse --import-rules ../rules',
    repeats: true,
  },
  repack: { before: [...BYSTANDERS, ...DRAFT, ...MANY_PACKS], command: 'repack' },
  gc: { before: [...BYSTANDERS, ...DRAFT, ...MANY_PACKS], command: 'gc --config remotefilelog.cachelimit=1' },
};

const MOST_COMMANDS_TO_FINISH = 4;

/** `kills` are further points, as patterns for `interrupt.cjs`. */
export function* diskTrials(rig: Rig, name: string, pick: Pick, kills: readonly string[] = []): Generator<Trial> {
  const { box } = rig;
  const { before = [], command, onServer, repeats, halfUpdated } = CASES[name];
  const [cwd, isPush] = [name === 'clone' ? '.' : CLONE, name.startsWith('push')];
  rig.restore(name === 'clone' ? 'bare' : 'cloned');
  box.write('run/rules', '[include]\ne\nb\n[exclude]\nd\n');
  rig.take(CLONE, before);
  rig.save('before');
  box.write('stopped-shoal', `#!/bin/sh\nexec '${process.execPath}' -r '${PRELOAD}' '${SHOAL}' "$@"\n`, 0o755);
  const runStopped = (stop: string, env = {}) => {
    rig.restore('before');
    const options = { cwd, env: { STOP: stop, WIPE: box.path('run/cache'), ...env } };
    if (!onServer) return box.run(box.path('stopped-shoal'), words(command), options);
    return box.runShoal(cwd, [...words(command), '--remotecmd', box.path('stopped-shoal')], options);
  };
  const old = rig.state(isPush);
  const counts = (onServer ? ['kill', 'full'] : ['kill', 'full', 'wipe']).map((manner) => {
    const { status, stderr } = runStopped(`${manner}:Infinity`, { STOP_COUNT: box.path('count') });
    if (status !== 0) throw new Error(`${name}: ${stderr}`);
    return [manner, Number(box.read('count'))] as const;
  });
  const wanted = rig.state(isPush);

  /** The command that shoal's own messages ask for. */
  const nextCommand = (state: string, lastSaid: string) => {
    const isPlain = !rig.has('.hg/updatestate') && !rig.has('.hg/shelvedstate');
    if (/^U /m.test(state) && (isPlain || /(outstanding|unresolved) merge conflicts/.test(lastSaid)))
      return 'resolve --all';
    if (rig.has('.hg/rebasestate')) return 'rebase --continue';
    if (rig.has('.hg/shelvedstate')) return 'unshelve --abort';
    if (rig.has('.hg/updatestate') && halfUpdated) return halfUpdated;
    return state === old || repeats ? command : undefined;
  };
  const finish = (point: number) => {
    for (const folder of [CLONE, 'run/server']) {
      const isOpen = fs.existsSync(box.path(folder, '.hg/store/journal'));
      if (isOpen && point % 2 === 0 && name !== 'clone') box.hg(folder, 'recover');
      else if (isOpen && folder !== CLONE) box.shoal(folder, 'recover');
    }
    if (name === 'clone') box.tryShoal(cwd, ...words(command));
    else requireRecovered(box.tryShoal(CLONE, 'recover'));
    const said = [];
    for (let state = rig.state(isPush); state !== wanted; state = rig.state(isPush)) {
      const next = said.length < MOST_COMMANDS_TO_FINISH ? nextCommand(state, said.at(-1) ?? '') : undefined;
      if (!next)
        throw new Error(
          `${said.join('')}neither the old state nor the new:\n${differenceOf(state, old)}\nor:\n${differenceOf(state, wanted)}`,
        );
      const { stderr } = box.tryShoal(cwd, ...words(next));
      if (stderr.includes('rebase --abort" to clear')) box.shoal(cwd, 'rebase', '--abort');
      said.push(`$ ${next}\n${stderr}`);
    }
    rig.verify();
    if (isPush) expectSound(box, 'run/server');
  };
  const finished = new Set<string>();
  for (const [manner, count] of counts) {
    for (const point of [...pick(count), ...(manner === 'kill' ? kills : [])]) {
      const run = () => {
        const result = runStopped(`${manner}:${point}`);
        if (typeof point === 'string' && result.status !== null) throw new Error('it never came to that point');
        if (result.status !== null) requireClear(result);
        if (manner === 'wipe' && result.status !== 0) throw new Error(result.stderr);
        // Many points leave the same files, such as those before and after a sync.
        const left = rig.fingerprint();
        const key = left + (left.includes('store/journal,') ? point % 2 : '');
        if (!finished.has(key)) finish(point);
        finished.add(key);
      };
      yield { name: `${name}: ${manner} at ${point}`, run };
    }
  }
}

function requireRecovered({ status, stderr }: { status: number | null; stderr: string }) {
  if (status !== 0 && status !== 1) throw new Error(`recover: ${stderr}`);
}
