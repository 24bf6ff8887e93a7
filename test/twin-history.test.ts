import { afterAll, expect, test } from 'vitest';
import { hgBatch, makeTwinHistory, NO_EXTENSIONS, Sandbox, seeded, TWIN_FILES, words } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

const { seed, numRuns } = seeded(2);
const MOVES = 30;
const REVS = '-T "{rev} "';

const QUESTIONS = TWIN_FILES.flatMap((file) => [
  `log ${REVS} ${file}`,
  `log ${REVS} --removed ${file}`,
  `log ${REVS} -r "filelog(${file})"`,
  `log -p -T "{rev}\\n" ${file}`,
  `grep --diff -n "[0-9]" ${file}`,
  ...['one', 'two', 'three'].flatMap((line) => [
    `log ${REVS} -f -r ${line} ${file}`,
    `log ${REVS} -r "follow(${file}, ${line})"`,
    `log ${REVS} -r "followlines(${file}, 2:3, startrev=${line})"`,
    `parents ${REVS} -r ${line} ${file}`,
    `annotate -nfl -r ${line}~2 ${file}`,
    `annotate -nfl -r ${line} ${file}`,
    `annotate -n --no-follow -r ${line} ${file}`,
  ]),
]);

test.each(Array.from({ length: numRuns }, (_, run) => seed + run))(
  'file histories are those of a full clone where one revision has several changesets (seed %d)',
  (seed) => {
    const [server, clone] = [`server${seed}`, `clone${seed}`];
    const url = makeTwinHistory(box, server, seed, MOVES);
    box.shoal('.', 'clone', '--config', `remotefilelog.reponame=${server}`, url, clone);
    const [listed, linked, ...answers] = hgBatch(
      box,
      [`log ${REVS} -r "modifies('*') - merge()"`, `log ${REVS} -r "filelog('*')"`, ...QUESTIONS].map((line) => [
        '--cwd',
        server,
        ...words(line),
      ]),
      NO_EXTENSIONS,
    );
    const twins = words(listed.stdout).filter((rev) => !words(linked.stdout).includes(rev));
    expect(twins, 'the changesets that no file revision is linked to').not.toEqual([]);

    const transcript = (results) =>
      results.map(({ status, stdout }, at) => `> ${QUESTIONS[at]}\n${stdout}\n[${status}]`);
    const ours = QUESTIONS.map((line) => box.tryShoal(clone, ...words(line)));
    expect(transcript(ours).join('\n')).toBe(transcript(answers).join('\n'));
  },
);
