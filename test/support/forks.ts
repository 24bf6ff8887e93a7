import type { Sandbox } from './sandbox.ts';
import { hgSteps, type Step } from './twins.ts';

/** The steps of one commit on top of `parent`, which then has the bookmark `name`. */
export function commitSteps(name: string, parent: string, ...edits: Step[]): Step[] {
  return [
    `update -q -C -r "${parent}"`,
    'bookmark -q -i',
    ...edits,
    `commit -q -A -d "0 0" -m ${name}`,
    `bookmark -i ${name}`,
  ];
}

/** Shell text that replaces line `number` of `files`. */
export function edit(number: number, text: string, files: string) {
  return `$ sed -i '${number}s/.*/${text}/' ${files}`;
}

/** A server on which pairs of bookmarks, `NAME-1` and `NAME-2`, fork from `root` and clash in one way each. */
export function makeForks(box: Sandbox, name: string) {
  const url = box.initServer(name);
  const pair = (title: string, first: Step[], second: Step[]) => [
    ...commitSteps(`${title}-1`, 'root', ...first),
    ...commitSteps(`${title}-2`, 'root', ...second),
  ];
  hgSteps(box, name, [
    ...commitSteps(
      'root',
      'null',
      '$ mkdir dir; for f in a b c d e f dir/x dir/y; do seq -f "$f%g" 9 > $f; done; printf "\\0" > bin; ln -s a link',
    ),
    ...pair(
      'clean',
      [edit(1, 'one', 'a b'), '$ rm c; chmod +x d; echo new > new1; echo same > twin', edit(5, 'same', 'f')],
      [edit(9, 'two', 'a d'), '$ rm e; chmod +x b; echo new > new2; echo same > twin', edit(5, 'same', 'f')],
    ),
    ...pair(
      'text',
      [edit(1, 'one', 'a'), edit(5, 'one', 'a b'), '$ seq 3 > both'],
      [edit(9, 'two', 'a'), edit(5, 'two', 'a b'), '$ seq 2 4 > both; chmod +x both b'],
    ),
    ...pair('deleted', [edit(1, 'one', 'a'), '$ rm b c'], [edit(1, 'two', 'b'), '$ rm a c']),
    ...pair('odd', ['$ printf "\\0one" > bin; ln -sf b link'], ['$ printf "\\0two" > bin; ln -sf c link']),
    ...pair(
      'renamed',
      ['move a a1', 'move c c1', 'move d d1', 'move e e3', 'copy f f1', edit(1, 'one', 'a1 b e3')],
      ['move b b2', 'move c c2', 'remove d', 'move e e3', edit(9, 'two', 'a e3 f'), edit(1, 'two', 'b2')],
    ),
    ...pair(
      'folder',
      ['move dir moved', '$ echo 1 > moved/both'],
      [edit(1, 'two', 'dir/x'), '$ echo 2 > dir/both; echo z > dir/z'],
    ),
    ...commitSteps('cross-1', 'text-1', 'merge -q -t :local text-2', edit(1, 'cross', 'c')),
    ...commitSteps('cross-2', 'text-2', 'merge -q -t :local text-1', '$ rm d; echo 2 > late'),
    'update -q -C null',
  ]);
  return url;
}
