/** Spoils the server's replies at each offset, and then runs the command again on a sound network. */
import { fileURLToPath } from 'node:url';
import { words } from '../support/index.ts';
import { CLONE, differenceOf, type Pick, type Rig, requireClear, type Trial, URL } from './rig.ts';

const MEDDLE = fileURLToPath(new globalThis.URL('meddle.mjs', import.meta.url));
export const MANNERS = ['cut', 'truncate', 'stall', 'flip'];

export const EXCHANGES: Record<string, { readonly before?: readonly string[]; readonly command: string }> = {
  clone: { command: `clone ${URL} ${CLONE}` },
  pull: { before: ['$ echo edit >> d/two'], command: 'pull' },
  update: { before: ['pull', '$ echo edit >> d/two'], command: 'update 2' },
  push: { before: ['pull -u', '$ echo edit >> a', 'commit -m mine'], command: 'push' },
};

export function* networkTrials(rig: Rig, name: string, pick: Pick): Generator<Trial> {
  const { box } = rig;
  const { before = [], command } = EXCHANGES[name];
  const cwd = name === 'clone' ? '.' : CLONE;
  rig.restore(name === 'clone' ? 'bare' : 'cloned');
  rig.take(CLONE, before);
  rig.save('before');
  const runSpoiled = (fault: string, seconds: number, env = {}) => {
    rig.restore('before');
    const flags = [`--config=ui.ssh='${process.execPath}' '${MEDDLE}'`, `--config=shoal.timeout=${seconds}`];
    return box.runShoal(cwd, [...words(command), ...flags], { env: { MEDDLE: fault, ...env } });
  };
  runSpoiled('cut:Infinity', 0, { MEDDLE_COUNT: box.path('count') });
  const [count, wanted] = [Number(box.read('count')), rig.state(true)];
  for (const manner of MANNERS) {
    for (const offset of pick(count, `${name} ${box.server} ${manner}`)) {
      const run = () => {
        const result = runSpoiled(`${manner}:${offset}`, 1);
        // Push says so when it believes that there is nothing to send.
        if (result.status !== 1) requireClear(result);
        if (rig.has('.hg/requires')) rig.verify();
        const { stderr } = box.tryShoal(cwd, ...words(command));
        // A changed byte may read as another phase or an older head, which no checksum covers. The next pull mends that.
        if (manner === 'flip' && name === 'clone') rig.take(CLONE, ['pull -u']);
        const state = rig.state(true);
        if (state !== wanted) throw new Error(`${result.stderr}${stderr}${differenceOf(state, wanted)}`);
      };
      yield { name: `${name} from ${box.server}: ${manner} at byte ${offset}`, run };
    }
  }
}
