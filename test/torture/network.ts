/** Spoils the server's replies at each offset, and then runs the command again on a sound network. */
import { fileURLToPath } from 'node:url';
import { words } from '../support/index.ts';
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

const CORRUPTING_SSH = fileURLToPath(new globalThis.URL('corrupting-ssh.mjs', import.meta.url));
export const NETWORK_FAULTS = ['cut', 'truncate', 'stall', 'flip'];

interface Exchange {
  readonly before?: readonly string[];
  /** The flags and source of a narrow clone to start from. */
  readonly narrow?: string;
  readonly command: string;
}

export const EXCHANGES: Record<string, Exchange> = {
  clone: { command: `clone ${URL} ${CLONE}` },
  pull: { before: ['$ echo edit >> d/two'], command: 'pull' },
  update: { before: ['pull', '$ echo edit >> d/two'], command: 'update 2' },
  push: { before: ['pull -u', '$ echo edit >> a', 'commit -m mine'], command: 'push' },
  'narrow clone': { command: `clone --narrow --include d ${TREES_URL} ${CLONE}` },
  'narrow pull': { narrow: `--include d ${TREES_URL}`, command: 'pull' },
  widen: {
    narrow: `--include a ${TREES_URL}`,
    before: ['pull'],
    command: 'tracked --addinclude d --addinclude .hgtags',
  },
  'widen with filelogs': { narrow: `--no-shallow --include a ${TREES_URL}`, command: 'tracked --addinclude d' },
};

export function* networkTrials(fixture: FaultFixture, name: string, pick: PointPicker): Generator<Trial> {
  const { box } = fixture;
  const { before = [], narrow, command } = EXCHANGES[name];
  const isClone = command.startsWith('clone');
  const cwd = isClone ? '.' : CLONE;
  fixture.start(command, narrow);
  fixture.take(CLONE, before);
  fixture.save('before');
  const runSpoiled = (fault: string, seconds: number, env = {}) => {
    fixture.restore('before');
    const flags = [`--config=ui.ssh='${process.execPath}' '${CORRUPTING_SSH}'`, `--config=shoal.timeout=${seconds}`];
    return box.runShoal(cwd, [...words(command), ...flags], { env: { CORRUPTION: fault, ...env } });
  };
  runSpoiled('cut:Infinity', 0, { BYTE_COUNT: box.path('count') });
  const [count, wanted] = [Number(box.read('count')), fixture.state(true)];
  for (const manner of NETWORK_FAULTS) {
    for (const offset of pick(count, `${name} ${box.server} ${manner}`)) {
      const run = () => {
        const result = runSpoiled(`${manner}:${offset}`, 1);
        // Push says so when it believes that there is nothing to send.
        if (result.status !== 1) requireClearFailure(result);
        if (fixture.has('.hg/requires')) fixture.verify();
        const { stderr } = box.tryShoal(cwd, ...words(command));
        // A changed byte may read as another phase or an older head, which no checksum covers. The next pull mends that.
        if (manner === 'flip' && isClone) fixture.take(CLONE, ['pull -u']);
        const state = fixture.state(true);
        if (state !== wanted) throw new Error(`${result.stderr}${stderr}${differenceOf(state, wanted)}`);
      };
      yield { name: `${name} from ${box.server}: ${manner} at byte ${offset}`, run };
    }
  }
}
