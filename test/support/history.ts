import { hgBatch } from './oracle.ts';
import type { Sandbox } from './sandbox.ts';

const USERS = [
  'Ada Byron <ada.byron@example.org>',
  'Zoë Müller <zoe@example.com>',
  'kenji',
  '山田 太郎 <taro@example.jp>',
];
const ZONES = [0, -7200, 18_000, -19_800];
const LONG_MESSAGE =
  'Rework the parser: "quoted" <markup> & more\n\nA well-known, long-winded paragraph that goes on for more than one line of ' +
  'the terminal, so that it has to be wrapped.\n\n- first point\n- 日本語のテキスト\n\tindented';

/** A server with merges, renames, copies, tags, branches, bookmarks and non-ASCII text. Returns its URL. */
export function makeHistory(box: Sandbox, name: string) {
  const url = box.initServer(name);
  const commands: string[][] = [];
  let count = 0;
  const hg = (...args: string[]) => commands.push(['--cwd', name, ...args]);
  const stamp = () => ['-u', USERS[count % 4], '-d', `${1_600_000_000 + count * 200_000} ${ZONES[count++ % 4]}`];
  // One hg runs everything, so a hook writes the files when their turn comes.
  const commit = (message: string, script = ':', ...more: string[]) =>
    hg('commit', '-A', '-m', message, '--config', `hooks.pre-commit=${script}`, ...stamp(), ...more);

  commit(
    'First',
    'mkdir src docs; seq 20 > src/a.c; seq 5 > src/b.c; echo hi > docs/é.txt; echo x > gone; echo s > run',
  );
  commit(LONG_MESSAGE, 'sed -i s/^3$/three/ src/a.c; printf "\\0\\1" > data.bin; ln -s run link');
  hg('tag', 'v1.0', ...stamp());
  hg('branch', 'stable');
  commit('Fix on stable', 'sed -i s/^18$/eighteen/ src/a.c; echo same >> src/b.c');
  commit('Only on stable', 'echo s > stable.txt; echo wörld >> docs/é.txt');
  hg('update', 'default');
  hg('rename', 'src/a.c', 'src/main.c');
  commit('Rename a.c, naïvely', 'sed -i s/^1$/one/ src/main.c');
  commit('The same fix again', 'echo same >> src/b.c; chmod +x run');
  hg('merge', 'stable');
  commit('Merge stable');
  hg('copy', 'src/main.c', 'src/copy.c');
  commit('Copy, and remove a file', 'rm gone');
  hg('tag', 'v2.0', 'версия', ...stamp());
  hg('update', '5');
  hg('branch', '機能');
  commit('Start a feature', 'echo f > feature');
  commit('Close the feature', ':', '--close-branch');
  hg('update', '6');
  commit('A second head', 'echo 6 >> src/b.c');
  hg('update', '1');
  hg('branch', 'old');
  commit('An old line', 'echo old >> gone');
  hg('update', '9');
  commit('Bring it back', 'echo x > gone; echo 21 >> src/main.c');
  hg('merge', 'old', '--tool', ':local');
  commit('Merge old');
  hg('update', 'stable');
  commit('Later on stable', 'sed -i s/^10$/ten/ src/a.c');
  hg('update', '15');
  commit('Last', 'echo 22 >> src/main.c; echo "Ada <ada@example.net> <ada.byron@example.org>" > .mailmap');
  hg('bookmark', '-r', '12', 'side', 'zweig-ü');
  hg('bookmark', '-i', 'main');
  hg('phase', '--public', 'all()');

  const failed = hgBatch(box, commands).find(({ status }) => status !== 0);
  if (failed) throw new Error(failed.stdout + failed.stderr);
  return url;
}
