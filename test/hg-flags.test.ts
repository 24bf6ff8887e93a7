/** hg's less common flags, styles and settings, against hg. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';
import { describeSameAsHg, expectSameAsHg } from './support/same-as-hg.ts';
import { configure } from './support/settings.ts';
import { runHgSteps } from './support/steps.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

const lines = (...words) => `printf '%s\\n' ${words.join(' ')}`;
const STYLE = String.raw`
changeset = '{rev} {tags}{files}{file_copies}{parents}|{manifest}|{twice(branch)}\n'
changeset_verbose = body.txt
header = '== {author}\n'
docheader = 'start\n'
docfooter = 'end\n'
tag = '<{tag}>'
no_tags = 'untagged '
start_files = '['
file = '{file},'
last_file = '{file}'
end_files = ']'
file_copy = '({name} from {source})'
parent = '^{rev} '
manifest = 'm{rev}'
bookmarks = '{bookmark} at {rev}\n'
[templatealias]
twice(x) = '{x}{x}'
`;

beforeAll(() => {
  const url = box.initServer('pair/server');
  configure(box, 'pair/server', 'phases.publish=false', 'push.pushvars.server=true');
  runHgSteps(box, 'pair/server', [
    `$ mkdir -p d/e; ${lines(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)} > a; echo x > x; echo f > d/f; echo g > d/e/g`,
    ['commit', '-Am', 'one <&\n\nbody', '-u', 'Ann B <ann@example.org>', '-d', '1000 0'],
    '$ sed -i s/^2/two/ a',
    'copy a b',
    'remove x',
    "commit -m café -d '90000 3600'",
    '$ sed -i "s/^11/eleven\\nmore/" a',
    "commit -m three -d '200000 0'",
    'bookmark -i main',
    'update 0',
    'branch side',
    '$ echo s > s; sed -i s/^6/six/ a',
    "commit -Am side -d '300000 0'",
    '$ echo t >> s',
    'rename d/f d/moved',
    "commit -m 'side again' -d '400000 0'",
    'bookmark -i topic',
  ]);
  box.shoal('pair', 'clone', '-u', '2', url, 'work');
  configure(box, 'pair/work', 'devel.default-date=500000 0', 'extensions.rebase=');
  box.copy('pair/work', 'template');
  box.write('map-mine', STYLE);
  box.write('body.txt', '{rev}: {desc}\n');
});

const each = (commands: string[], variants: string[]) =>
  commands.flatMap((command) => variants.map((variant) => `${command} ${variant}`));
const MERGED = ['merge -q 4', 'commit -m merge'];
const EDITED = ['$ echo new >> a; echo n > n; echo u > u', 'add n', 'copy b c', 'remove d/f'];
const CONFLICT = ['$ sed -i s/^6/sechs/ a', 'commit -m clash'];

describeSameAsHg(box, 'styles and templates', {
  'the built-in styles': [
    ...MERGED,
    ...each(
      ['log -T compact', 'log --style xml', 'log -T phases', 'log -T status', 'log --style default'],
      ['', '-q', '-v -C', '--debug -l 2'],
    ),
  ],
  'a style beside a graph and a patch, and on other commands': [
    'log -G --style compact',
    'log -p -l 1 -T xml',
    'log -T xml -r none()',
    'heads --style compact',
    'tip --style compact',
    'parents --style xml',
    'log -l 1 --config ui.style=compact',
  ],
  'a style file': [
    ...MERGED,
    'log --style ../map-mine',
    'log -v -T ../map-mine',
    'log -G -l 2 --config ui.style=../map-mine',
    'bookmarks -T ../map-mine',
  ],
  keywords: [
    [
      'log',
      '-T',
      '{rev}{nosuch}{if(nosuch, "x")} {onelinesummary} {namespaces % "{namespace}={names} "}{bisect|shortbisect}{extras % "{extra}"}\n',
    ],
    'hg bisect -U -g 0',
    'hg bisect -U -b 2',
    ['log', '-T', '{rev} {bisect}\n'],
    ['log', '-r', '0', '-T', '{"x"|permissions}'],
  ],
  'names of output files': [
    "export -o 'r{rev}-%n-{desc|firstline|count}' 0:1",
    'export -T json -o all.json 0:1',
    "cat -o 'out/{basename(pathname)}.%h' a b",
    "cat -T '{path}' -o 'named-%s' a",
    ['export', '-o', 'back\\{rev}'],
    'export -o %',
  ],
});

describeSameAsHg(box, 'reading', {
  'status --terse': [
    '$ mkdir -p new/deep; touch new/deep/1 new/2 d/e/3',
    'remove -q d/f',
    ...each(
      ['status'],
      [
        '-t u',
        '-A -t uc',
        '--terse mardu',
        '-t u new',
        '-t x',
        '-t u --rev 0',
        '--config commands.status.terse=u',
        '-S',
      ],
    ),
  ],
  'wdir()': [
    ...EDITED,
    ...each(
      ['log -r wdir()'],
      ['-v', '--debug', '-T status -C', '-v -T json', '--debug -T json', `-T "{files('**')}"`],
    ),
    'cat -r wdir() a n',
    'files -r wdir()',
    'export -g wdir()',
    'id -r wdir()',
    'parents -r wdir()',
    'status --rev wdir() --rev 0',
    'diff -g -r wdir() -r 0',
    'archive -r wdir() -X a out',
    'locate -r wdir()',
  ],
  'wdir() under a condition': [
    ...EDITED,
    ...[
      'branch(default)',
      'branch(side)',
      'merge()',
      'not merge()',
      'draft() and user(test)',
      'secret()',
      'file(n)',
      'adds(a) or removes(a)',
      'modifies(a) - contains(x)',
      'keyword(d/f)',
    ].flatMap((condition) => [`log -q -r '0:wdir() & (${condition})'`, `log -q -r '(${condition}) & wdir()'`]),
    ...each(['log -q -r wdir()'], ['-b default', '-b side', '-M', '-m']),
  ],
  'following files from wdir()': [
    ...EDITED,
    ...each(['log -q -f -r wdir()', 'grep --diff -f -r wdir() two'], ['a', 'n']),
    ...each(['grep --diff -f -r wdir() two'], ['b', 'c']),
    'grep -f two b',
    `log -r wdir() -T '{revset("%d", rev)}'`,
    "log -r wdir() -T '{phase}' --config phases.new-commit=secret",
  ],
  'revisions that are seldom named': [
    'log -f -r null',
    'log -q -f . nosuch',
    "status -A -T '{path} {node|short};'",
    'bookmark -r wdir() here',
    'phase --force --secret null',
    "log -q -u Ann --config 'revsetalias.user(x)=branch(x)'",
    'log -q -r x0000',
    `log -r 0 -T '{search("(o)(ne)", desc) % "{2|upper}"}'`,
  ],
  'the defaults of an alias': ['mine -r 1 --config alias.mine=log --config defaults.mine=-q --config defaults.log=-v'],
  'log -L and -B': [
    'log -f -L a,10:12',
    'log -f -L a,1:3 -p -g',
    'log -f -L a,1:2 -L a,11:12 -p -q',
    '$ sed -i 1d a',
    'log -f -L a,1:1 -q',
    'log -L a,1:2',
    'log -f -L a,3:1',
    'log -B topic',
    'log -B main -B topic -q',
    'log --only-branch side -q',
    'export -B topic',
    'export -B nosuch',
  ],
  annotate: [
    'annotate --follow b',
    'annotate --skip 2 a',
    'annotate --skip 1 --skip 2 -l a',
    'annotate --skip 0 a',
    'annotate a',
    "annotate -T '{lines|json}' d/f",
  ],
  grep: ['grep --all two', 'grep -f --diff -n [1t] b', 'grep -f two', 'grep -f -r 4 --diff f d/moved'],
  'locate and heads': [
    'locate',
    'locate g',
    'locate -0 -r 0 x',
    'locate "*"',
    'locate -f f',
    'locate nosuch',
    'heads -a side',
  ],
  completion: [
    ...EDITED,
    'debugnamecomplete',
    'debuglabelcomplete t',
    ...each(['debugpathcomplete'], ['', 'd', '-f d/', '-a', '-r -f', '-n d/e/']),
    'debugcomplete book',
    'debugcomplete -v sum',
  ],
});

describeSameAsHg(box, 'changing', {
  'update -d': ["update -d '<1970-01-03'", "update -d '>2000'", "update -d '<1980' 1"],
  'merge -f': ['$ sed -i s/^9/nine/ a; echo edit >> d/f; echo other > s', 'merge 4', 'merge -f 4 --tool :merge3'],
  'merge -f with a removal and a rename': ['rename a z', 'remove d/e/g', 'merge -f 4', 'commit -m merged'],
  'copy --at-rev': [
    '$ cp a c; echo more >> c',
    'commit -Am plain',
    'copy -A --at-rev . a c',
    'status -C --change .',
    'copy --at-rev . a c',
    'copy --forget --at-rev . c',
  ],
  'branch --rev': [
    'branch -r 1',
    'branch -r 1 new',
    'branch -r 2+4 new',
    'branch -r 1:2 side',
    'branch -r 1:2 new',
    'branch',
  ],
  'a change of mode is no copy': ['$ chmod +x b', 'commit -m mode', 'log -r . -T {file_copies}'],
  'remove, with a progress bar': [
    '$ echo 1 >> a; printf "[progress]\\nassume-tty=1\\ndelay=0\\nrefresh=0\\nwidth=40\\nformat=topic bar number\\n" >> .hg/hgrc',
    'remove d',
    'remove a',
    '$ printf "disable=1\\n" >> .hg/hgrc',
  ],
  'a bookmark on a hidden changeset': [
    '$ printf "[experimental]\\nevolution=all\\n" >> .hg/hgrc',
    'commit --amend -m other',
    'bookmark -d main',
    'bookmark --hidden -r 2 back',
  ],
  'bundle --exact': [
    'bundle --exact -r 3+4 -t none ../exact.hg',
    'bundle --exact --base 0 -r 2 ../exact.hg',
    'bundle --exact x y',
  ],
  'annotate --skip of a merge': ['merge -q 4', '$ echo end >> a', 'commit -m merge', 'annotate --skip 5 -l a'],
  'a message with a line of dashes': [
    '$ echo 13 >> a',
    ['commit', '-m', ' first\n\n--- not a diff\n\nmore'],
    'export -v -o ../%m.patch',
    'update -q 2',
    'import ../first.patch',
    '$ sed -i "s/^@@ -/@@ /" ../first.patch',
    'import ../first.patch',
  ],
  'shelve -A': ['$ echo n > n; rm b', 'shelve -A', 'unshelve'],
  'import -s': [
    '$ mv b c; echo 13 >> c',
    'addremove -s 0',
    'hg commit -m moved',
    'hg export -o ../moved.patch',
    'update -q 2',
    'import -s 80 -m again ../moved.patch',
  ],
  'import --partial': ['hg export -o ../side.patch 3', ...CONFLICT, 'import --partial ../side.patch'],
  'settings of a commit': [
    '$ echo 1 >> a; echo 1 >> b; touch u',
    'commit -m x -d "5 0" a --config commands.commit.post-status=true',
  ],
  'exit codes and messages': each(
    ['--config ui.detailed-exit-code=true'],
    [
      'update nosuch',
      'log -r (',
      'merge 0',
      'update --config hooks.preupdate=false 0',
      'update topic',
      'update 0 --config ui.message-output=stderr',
    ],
  ),
});

describeSameAsHg(box, 'rebase', {
  '--collapse': ['rebase --collapse -s 3 -d 2 -m both'],
  '--collapse with the editor': ['rebase --collapse -s 3 -d 2 --config ui.editor=true', 'rebase -s 1 -d 0 -m x'],
  '--collapse with a conflict': [
    ...CONFLICT,
    'rebase --collapse -s 3 -d . -m both',
    'summary',
    'status -v',
    'rebase --stop',
    'resolve -t :other -a',
    'rebase --continue',
  ],
  '--collapse that hg began': [
    ...CONFLICT,
    'hg rebase --collapse --keepbranches -s 3 -d . -m both',
    'resolve -t :other -a',
    'rebase --continue',
  ],
  '--collapse that hg finishes': [
    ...CONFLICT,
    'rebase --collapse -s 3 -d . -m both',
    'resolve -t :other -a',
    'hg rebase --continue',
  ],
  '--collapse, aborted': [...CONFLICT, 'rebase --collapse -s 3 -d . -m both', 'rebase --abort'],
  '--keepbranches': ['rebase --keepbranches -s 3 -d 2 -e --config "ui.editor=echo edited >"'],
  '--stop': [
    '$ echo other > s',
    'commit -Am clash',
    'rebase --stop',
    'rebase -s 3 -d . -t :fail',
    'rebase --stop',
    'rebase --abort',
    'rebase -k -s 3 -d . -t :fail',
    'rebase --stop',
  ],
  '--dry-run': ['rebase -n -s 3 -d 2', 'rebase -q -n -s 1 -d 4', ...CONFLICT, 'rebase -n -s 3 -d .'],
  '--dry-run of what is there already': ['$ echo s > s; sed -i s/^6/six/ a', 'commit -Am same', 'rebase -n -s 3 -d .'],
  '-T': [
    'rebase -q -k -s 3 -d 1 -T json',
    ['rebase', '-q', '-s', '3', '-d', '2', '-T', '{nodechanges % "{oldnode|short}:{newnodes % "{node|short}"} "}'],
  ],
});

test.each(
  Object.entries({
    'summary --remote': [
      'summary --remote',
      '$ echo 1 >> a',
      'commit -m mine',
      'bookmark own',
      'hg -R ../server commit -m theirs --config ui.allowemptycommit=true -d "0 0"',
      'summary --remote',
    ],
    '--graph': [
      ...MERGED,
      'outgoing -G',
      'hg -R ../server tag -d "0 0" v1',
      'incoming -G -T "{rev} {desc}"',
      'incoming -q --bundle ../in.hg',
      'incoming -q ../in.hg',
    ],
    'pull -B': [
      'bookmark -f -r 1 topic',
      'pull -B topic',
      'pull -B nosuch',
      'bookmark -f -r 4 main',
      'pull -u -B main',
    ],
    'pull -f': [
      'hg init ../other',
      'hg -R ../other commit -m root --config ui.allowemptycommit=true -d "0 0"',
      'pull -q ../other',
      'pull -f ../other',
    ],
    pushvars: [
      "$ printf '[hooks]\\npretxnchangegroup = echo $HG_USERVAR_WHY\\n' >> ../server/.hg/hgrc; echo 1 >> a",
      'commit -m mine',
      'bookmark own',
      'push -q --pushvars bad',
      'push --all-bookmarks --pushvars WHY=because',
    ],
  }),
)('with a server: %s', (_, steps) => void expectSameAsHg(box, 'pair/work', steps));

test.each([
  ['latin-1', 'caf\\351'],
  ['cp1252', '\\200 \\351'],
  ['cp1251', '\\346\\363\\352'],
  ['shift_jis', '\\223\\372\\226\\173'],
  ['gbk', '\\326\\320'],
  ['ascii', 'caf\\351'],
])('text in %s', (encoding, text) => {
  const script = `t=$(printf '${text}'); export HGENCODING=${encoding}; echo 1 > "$t"; echo 1 > é; $P add -q
    $P branch -q "b$t"; $P bookmark "m$t"; $P commit -u "$t" -m "$t" || $P commit --encodingmode replace -m "$t"
    $P log -v -r 1+tip; $P log -r tip -T '{desc|json} {desc|upper} {files}'; $P log -r 1+tip -T json; $P annotate -u é
    $P branches -q; $P bookmarks -q; $P summary; $P --encoding utf-8 tip`;
  box.write('home/bin/in-encoding', script, 0o755);
  const [ours, theirs] = ['shoal', 'hg'].map((P) => {
    box.copy('template', `${P}-${encoding}`);
    const env = { P, PATH: `${box.path('home/bin')}:${box.env.PATH}` };
    return box.run('sh', [box.path('home/bin/in-encoding')], { cwd: `${P}-${encoding}`, env }).bytes.toString('latin1');
  });
  expect(ours).toBe(theirs);
  expect(ours).toContain('changeset:   5:');
});

test('the root, for templates and as a setting', () => {
  for (const words of [
    ['root', '-Tjson'],
    ['config', 'bundle.mainreporoot'],
    ['config', 'bundle'],
  ])
    expect(box.shoal('template', ...words)).toBe(box.hg('template', ...words));
});

test('a shallow clone pulls from a bundle, which hg does only in a full one', () => {
  for (const name of ['giver', 'taker']) box.copy('template', name);
  box.commit('giver', 'given', { a: 'given\n' });
  box.shoal('giver', 'bundle', '--base', '2', '-r', '.', '../given.hg');
  expect(box.shoal('taker', 'pull', '-u', '../given.hg')).toContain('added 1 changesets');
  expect([box.read('taker/a'), box.shoal('taker', 'pull', '../given.hg')]).toEqual([
    'given\n',
    'pulling from ../given.hg\nsearching for changes\nno changes found\n',
  ]);
});

test('rewrite.update-timestamp dates an amend anew, and config --local edits the hgrc', () => {
  box.copy('template', 'stamped');
  box.shoal('stamped', 'config', '--local', '--config', `ui.editor=printf '[rewrite]\\nupdate-timestamp=1\\n' >>`);
  box.commit('stamped', 'old', { a: 'old\n' }, '-d', '5 0');
  box.shoal('stamped', 'commit', '--amend', '-m', 'new');
  expect(Number(box.hg('stamped', 'log', '-r', '.', '-T', '{date.unixtime}'))).toBeGreaterThan(500_000);
});

test('config opens the hgrc that a share inherits, or the one that it does not', () => {
  const append = (flag, name) => ['config', flag, '--config', `ui.editor=printf '[test]\\n${name}=1\\n' >>`];
  box.copy('template', 'source');
  box.shoal('.', 'share', '-U', 'source', 'sharing');
  box.shoal('sharing', ...append('--shared', 'both'));
  box.shoal('source', ...append('--non-shared', 'own'));
  expect(['source', 'sharing'].map((clone) => box.hg(clone, 'config', 'test'))).toEqual([
    'test.both=1\ntest.own=1\n',
    'test.both=1\n',
  ]);
  expect(box.tryShoal('source', 'config', '--shared').stderr).toBe(
    "abort: repository is not shared; can't use --shared\n",
  );
});

test('--debug gives the reasons of a merge, as hg does', () => {
  const [ours, theirs] = (['shoal', 'hg'] as const).map((program) => {
    box.copy('pair/server', `traced-${program}`);
    return box[program](`traced-${program}`, 'merge', '--debug', '2').match(/^(?: |my |picked |removing ).*/gm);
  });
  expect(ours).toEqual(theirs);
  expect(ours).toContain(' b: remote copied from a -> m');
});

test("the first commit of hg's largefiles is left to hg", () => {
  const withExtension = ['--config', 'extensions.largefiles='];
  box.hg('.', 'init', 'large');
  box.write('large/big', 'big');
  box.hg('large', 'add', '--large', 'big', ...withExtension);
  expect(box.tryShoal('large', 'commit', '-m', 'big', ...withExtension).stderr).toContain('largefiles');
  expect(box.hg('large', 'log', ...withExtension)).toBe('');
});

test('annotate takes the line ranges of Mercurial 7, and refuses a removed file of the working copy', () => {
  expect(box.shoal('template', 'annotate', '-L', 'a,2:3', '-L', 'b,1:1')).toBe('1: two\n0: 3\n0: 1\n');
  box.copy('template', 'removed');
  box.shoal('removed', 'remove', 'a');
  expect(box.tryShoal('removed', 'annotate', '-r', 'wdir()', 'a').status).toBe(255);
});

test('a refused transaction says that it was rolled back, and a short hash prefers the chosen changesets', () => {
  const refused = ['bookmark', 'new', '--config', 'hooks.pretxnclose=false'];
  expect(box.tryShoal('template', ...refused).stderr).toBe(box.tryHg('pair/work', ...refused).stderr);
  box.shoal('.', 'init', 'many');
  box.hg('many', 'debugbuilddag', '+20');
  const nodes = box.hg('many', 'log', '-T', '{node} ').trim().split(' ');
  const twin = nodes.find((node) => nodes.some((other) => other !== node && other[0] === node[0]));
  const within = `experimental.revisions.disambiguatewithin=${twin}`;
  expect(box.shoal('many', 'log', '-r', `x${twin[0]}`, '-T', '{node}', '--config', within)).toBe(twin);
});

test.each([
  [['template/a', 'template/d'], 0],
  [['template/a', 'pair/server/a'], 255],
])('outside a clone, log %j finds the one that holds the files', (files, status) => {
  const [ours, theirs] = [box.tryShoal('.', 'log', '-q', ...files), box.tryHg('.', 'log', '-q', ...files)];
  expect([ours.status, ours.stdout]).toEqual([status, theirs.stdout]);
});
