import { decodeText } from '@shoal/core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { askHg, hg7Differs, hgBatch, makeHistoryRepo, Sandbox } from './support/index.ts';

const box = new Sandbox();
const REVS = ['-T', '{rev} '];
const words = (line) => line.split(' ');
const templated = (template, ...args) => ['log', '-T', `${template}\n`, ...args];
const SETTINGS = `
[templates]
brief = "{rev}:{short_user} "
short_user = {author|user}
rows = ' {dict(rev, node|short)|json}'
rows:docheader = '\\{\\n'
rows:separator = ',\\n'
rows:docfooter = '\\n}\\n'
[templatealias]
r = rev
rn = "{r}:{node|short}"
leftpad(s, w) = pad(s, w, ' ', True)
[paths]
default = ssh://server/full
other = https://me:secret@example.org/x
other:pushurl = ssh://example.org/x
`;

const LOGS = [
  ...[
    'log',
    'log -v',
    'log -q -l 3',
    'log --debug',
    'log -vC',
    'log -r 7 -r 2:0 -r null',
    'log -p',
    'log -p --git',
    'log --stat',
    'log --stat -p -g -r 5:8',
    'log -p src/b.c docs',
    'log -fp src/copy.c',
    'log -fpg src/main.c',
    'log -qp -r 3',
    'log -G',
    'log -Gq',
    'log -Gv --stat -p -r 5:9',
    'log -G -l 4',
    'log -G -b stable -b old',
    'log -Gqf',
    'log -G src/b.c',
    'log -Gq -r 17+16+12+11+3+0',
    'log -Tjson',
    'log -Tjson -vC',
    'log -Tjson --debug -r 7:8',
    'log -Tjson -q -l 2',
    'log -Tjson -p --stat -r 1+5',
    'log -Tjson -r none()',
    'log -Tjson(rev,tags,files) -l 9',
    'log -Tbrief',
    'log -Trows -l 3',
    'log --color=always -v -p --stat -r 7:9',
    'log --color=always -G -l 3',
    'log -l 2 --config ui.logtemplate="{rev}\\n"',
    'log -Gl 2 --config command-templates.log={rev} --config command-templates.graphnode={rev}',
    'log -l 2 -T{onelinesummary} --config command-templates.oneline-summary={rev}\\n{desc}',
    'log -T{shortest(node,0)}, --config experimental.revisions.prefixhexnode=1 --config experimental.revisions.disambiguatewithin=0:6',
    'log -l 0',
    'log -l x',
    'log -b nosuch',
    'log -f nosuch',
    'log -f -r 0 src/main.c',
  ].map(words),
  ...[
    '-k STABLE -k é.txt',
    '-u zoë -u kenji -M',
    '-m',
    '-d 2020-10',
    '-d >2020-10-10 -b default',
    '-b 4 -b 機能',
    '-P 7 -P 12',
    '-r 0:tip -l 3 -k fix',
    '-f',
    '-f -r 12 -r 16',
    '--follow-first',
    'src/b.c',
    'src/a.c',
    'src/main.c docs/é.txt',
    'gone',
    '--removed gone',
    'run',
    'src',
    'src gone',
    'nosuch',
    '.',
    'glob:**.txt',
    'set:added() docs',
    '-r wdir() -r 3',
    '-r sort(wdir()+0:5,-node)',
    '-r sort(wdir()+0:9,branch)',
    '-I src -X src/b.c',
    'feature',
    '.hgtags',
    '-f src/main.c',
    '-f src/b.c',
    '-f gone',
    '-f src',
    '-f -r 16 src/a.c',
    '--follow-first src/main.c',
    '--cwd src b.c ../run',
  ].map((line) => ['log', ...REVS, ...words(line)]),
];

const TEMPLATES = [
  '{rev} {node} {branch} {branches} {tags} {bookmarks} {phase} {phaseidx} {author} {date} {desc}',
  '{parents}|{p1} {p2.rev} {p1node} {p2rev} {children} {manifest} {manifest.rev} {extras} {negrev} {index} {graphnode} {activebookmark}',
  '{files}|{file_adds}|{file_mods}|{file_dels}|{file_copies}|{file_copies_switch}|{diffstat}',
  '{files % "{status} {path} {size};"} {file_copies % "{source}>{name} "} {parents % "{rev}={desc|firstline};"} {extras % "{key}:{value} "}',
  '{latesttag} {latesttagdistance} {changessincelatesttag} {latesttag("re:^v1") % "{tag}+{distance}/{changes}"}',
  '{date|isodate} {date|isodatesec} {date|rfc822date} {date|rfc3339date} {date|shortdate} {date|hgdate} {date|date} {date|age} {date.tzoffset}',
  '{date(date, "%A %B %e %j %y %I%p %U %W %V %% %z")} {localdate(date, "+0900")|isodate} {localdate(date, "UTC")} {date|localdate|date}',
  '{author|person} {author|email} {author|user} {author|emailuser} {author|domain} {author|obfuscate} {mailmap(author)}',
  '{desc|firstline|upper} {desc|lower|escape} {desc|urlescape} {desc|addbreaks|tabindent} {desc|count} {tags|nonempty} {branch|hex} {desc|xmlescape}',
  '{desc|fill68} {fill(desc, 20, "> ", "  ")} {fill(desc, 7)} {indent(desc, "..", "* ")} {splitlines(desc) % "[{line}]"}',
  '{files % "{file|basename},{file|dirname},{file|stripdir},{file|revescape} "} {files|commondir} {files|reverse} {files("src/*")} {files % "{relpath(file)}"}',
  '{desc|json} {files|json} {date|json} {extras|json} {parents|json} {file_copies|json} {dict(rev, a=tags)|json} {dict(x=1, y="z")}',
  '{if(tags, "T", "-")}{if(rev, "y")}{if(False, "a", "b")} {ifeq(branch, "default", "d", branch)} {ifcontains("run", files, "R")} {ifcontains(rev, revset("merge()"), "M")}',
  '{pad(author, 30, ".")}|{pad(rev, 4, left=True)}|{pad(author, 5, truncate=True)}|{separate(", ", tags, "", bookmarks, rev)}|{join(files, ":")}',
  '{sub(r"(\\w+) (\\w+)", r"\\2-\\1", desc|firstline)} {word(1, desc)} {word(-1, author, "@")} {startswith("Merge", desc)} {strip(desc|firstline, "Ft")} {search(r"(?P<a>\\w+) (.)", desc) % "{a}/{2}/{0}"}',
  '{rev + 1} {rev * 2 - 7} {(rev - 9) / 2} {mod(rev - 9, 4)} {-rev} {get(extras, "branch")} {extras.branch} {max(revset("::%d", rev))} {min("{rev}x")} {filter(files, startswith("src", file))}',
  '{shortest(node)} {shortest(node, 1)} {formatnode(node)} {revset("children(%d)", rev) % "{rev}:{branch} "} {revset("branch(%s) and head()", branch)}',
  '{rn} {leftpad(r, 5)} {brief} {config("templatealias", "r")} {configbool("no", "such", "yes")} {configint("no", "such", 3) + 1} \\{x} \\t\\x41 {r"{raw}\\n"} {if(rev, \\"old\\")}',
  '{namespaces.tags % "{tag}"} {p1|json} {manifest % "{originalnode}{p1node}"} {revset("0") % "{originalnode}"} {"1000 3600"|isodate} {search("^$", node) % "x"} {configbool("no", "such", True)}',
  '{diff()}',
  '{diff("src", "**/b.c")}',
].map((template) => templated(template));

const MISUSES = [
  '{join(rev, "")}',
  '{min(date)}',
  '{filter(desc|firstline)}',
  '{filter(files % "{file}", "")}',
  '{rev % "x"}',
  '{get(extras, "nosuch") % "x"}',
  '{extras % "{key}" % "{key}"}',
  '{author.name}',
  '{branch|shortdate}',
  '{search(r"(?P<ctx>.)", desc)}',
  '{revset("%d", 99)}',
  '{revset("%ls", 0)}',
  'one\n{shortest(node}',
].map((template) => templated(template, '-r', '0'));

const LISTINGS = [
  'heads',
  'heads -c -Tjson',
  'heads -tq',
  'heads -q stable .',
  'heads -q -r 6',
  'heads 機能',
  'parents',
  'parents -r 7 -Tjson',
  'parents -q src/b.c',
  'parents -q -r 7 src/b.c',
  'parents nosuch',
  'tip',
  'tip -pg',
  'tags',
  'tags -v',
  'tags -Tjson',
  'tags -T{tag}:{desc}\\n',
  'branches',
  'branches -c --color=always',
  'branches -aq',
  'branches -c -Tjson',
  'branches -r 3',
  'identify',
  'id -r 8',
  'id -nibtB -r 12',
  'id -Tjson',
  'id -r 4 -Tjson',
  'id -T{p1.rev}:{latesttag}{dirty}',
  'id default',
  'id -r side default -B',
  'summary',
  'summary -q',
  'paths',
  'paths -q',
  'paths other',
  'paths nosuch',
  'paths -Tjson',
  'manifest',
  'manifest -v -r 6',
  'manifest --debug 1',
  'manifest --all',
  'manifest -Tjson -r 1',
  'manifest -T{path}:{size}\\n',
  'cat -Tjson docs data.bin',
  'cat -r 0 -T{path}@{rev}:{data} gone',
  'files -Tjson -v',
  'files -r 6 -T{path},{size},{flags}\\n',
  'config templatealias -T{name}={value}\\n',
  'config -Tjson ui.ssh',
].map(words);

const COLORED = [
  templated(
    '{pad(label(red, rev), 4)}{label("log.changeset", node)}{label("log.tag", tags)}',
    '--color=always',
    '-l',
    '2',
  ),
  templated('{graphwidth} {rev}', '-G'),
];

/** Runs `table` in `shallow` with shoal and in `full` with hg. */
function compare(table, full, shallow) {
  let expected;
  const inFolder = (folder, args) =>
    args.includes('--cwd')
      ? args.map((arg, i) => (args[i - 1] === '--cwd' ? `${folder}/${arg}` : arg))
      : ['--cwd', folder, ...args];
  beforeAll(() => {
    // Colour outlives a command in hg's command server, so those come last.
    const ordered = table.toSorted((a, b) => a.includes('--color=always') - b.includes('--color=always'));
    const results = hgBatch(
      box,
      ordered.map((args) => inFolder(full, args)),
    );
    expected = new Map(ordered.map((args, i) => [args, results[i]]));
  });
  test.each(table.map((args) => [args.join(' ').trim(), args]))('%s', (_, args) => {
    const { status, bytes, stderr } = box.tryShoal('.', ...inFolder(shallow, args));
    const hg = expected.get(args);
    const isJsonStat = args.includes('-Tjson') && args.includes('--stat');
    const omitsStat = isJsonStat && hg7Differs('its diffstat in JSON is a list, not a text');
    const shown = (text) => (omitsStat ? text.replace(/^ {2}"diffstat": .*\n/gm, '') : text);
    const reworded = stderr.replace(/^shoal: parse error/, 'hg: parse error');
    expect({ stdout: shown(decodeText(bytes)), stderr: reworded, status }).toEqual({ ...hg, stdout: shown(hg.stdout) });
  });
}

beforeAll(() => {
  box.shoal('.', 'clone', '-u', 'main', makeHistoryRepo(box, 'full'), 'shallow');
  for (const clone of ['full', 'shallow']) {
    box.write(`${clone}/.hg/hgrc`, box.read(`${clone}/.hg/hgrc`) + SETTINGS);
    box.write(`${clone}/.hg/bookmarks.current`, 'main');
  }
  hgBatch(
    box,
    ['full', 'shallow'].map((clone) => ['-R', clone, 'tag', '--local', '-r', '4', 'mine']),
  );
});
afterAll(() => box[Symbol.dispose]());

describe('prints what hg prints in a full clone', () => {
  compare([...LOGS, ...TEMPLATES, ...MISUSES, ...LISTINGS, ...COLORED], 'full', 'shallow');
});

describe('in the middle of work', () => {
  beforeAll(() => {
    for (const clone of ['full', 'shallow']) {
      box.copy(clone, `busy-${clone}`);
      box.write(`busy-${clone}/new`, 'new\n');
      box.write(`busy-${clone}/stray`, 'stray\n');
      const steps = [
        'commit -A new -m Draft -d 2021-01-01',
        'phase -fs .',
        'merge 12',
        'rename run walk',
        'copy gone back',
        'remove link',
      ];
      box.hg(`busy-${clone}`, ...words(steps[0]));
      hgBatch(
        box,
        steps.slice(1).map((step) => ['--cwd', `busy-${clone}`, ...words(step)]),
      );
    }
  });
  compare(
    ['summary', 'id', 'id -n -Tjson', 'parents', 'log -Gl 8 -T{phase}', 'log -f -T{rev} new', 'log -f back'].map(words),
    'busy-full',
    'busy-shallow',
  );
});

describe('in an empty repository', () => {
  beforeAll(() => void box.hg('.', 'init', 'empty'));
  compare(['log -G', 'tip', 'heads', 'tags', 'id', 'summary'].map(words), 'empty', 'empty');
});

test('a user, message or branch that is not UTF-8 is read as Latin-1', () => {
  box.hg('.', 'init', 'old');
  const code = String.raw`
from mercurial import hg, ui
def answer(fields):
    repo = hg.repository(ui.ui.load(), b'old')
    text = b'0' * 40 + b'\n%s\n0 0 branch:%s\n\n%s' % tuple(field.encode('latin-1') for field in fields)
    with repo.lock(), repo.transaction(b'old') as tr:
        repo.changelog.addrevision(text, tr, len(repo), repo.changelog.tip(), repo.nullid)
`;
  askHg(box, code, [['S\xe9bastien', 'caf\xe9', 'half \xc3\xa9 and half \xe9']]);
  for (const args of [['log'], ['log', '-Tjson'], ['log', '-k', 'sébastien'], ['log', '-b', 'café'], ['branches']])
    expect(box.shoal('old', ...args)).toBe(box.hg('old', ...args));
});
