/** Other people's programs, with shoal as the only `hg` in reach. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox, SHOAL } from './support/index.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

const PROGRAMS =
  'bash cat cut dirname env grep hg-bash-completion hglib-python readlink scm-python sed sh tr uname'.split(' ');
let env;

/** Runs a program, and gives its output. */
function run(program: string, args: string[], environment = env) {
  const { status, stdout, stderr } = box.run(program, args, { cwd: 'clone', env: environment });
  expect(status, stderr).toBe(0);
  return stdout;
}

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { 'src/main.py': '', 'src/more.py': '' });
  box.hg('mono', 'tag', 'v1.2.0');
  box.commit('mono', 'two', { README: 'two\n' });
  box.shoal('.', 'clone', url, 'clone');
  box.shoal('clone', 'bookmark', 'version-two');
  configure(box, 'clone', 'shoal.fallback=true');
  fs.mkdirSync(box.path('only'));
  const locate = (name) => box.run('sh', ['-c', 'command -v "$1"', 'sh', name]).stdout.trim();
  for (const name of PROGRAMS) box.write(`only/${name}`, `#!/bin/sh\nexec '${locate(name)}' "$@"\n`, 0o755);
  fs.symlinkSync(process.execPath, box.path('only/node'));
  fs.symlinkSync(SHOAL, box.path('only/hg'));
  env = { PATH: box.path('only') };
});

test('called as hg, version starts with a line that tools can parse', () => {
  const expected = /^Mercurial Distributed SCM \(version 6\.3\.2\)\nshoal, .*\n$/;
  expect(run('hg', ['version'])).toMatch(expected);
  expect(run('hg', ['--version', '--no-daemon'])).toMatch(expected);
  expect(run('hg', ['version', '-T', '{ver}'])).toBe('6.3.2');
  expect(box.shoal('clone', '--version')).toMatch(/^shoal, .*\n$/);
});

test('python-hglib', () => {
  const program =
    "import hglib\nwith hglib.open('.') as c: print(c.version[:2], c.tags()[1][0], c.status(all=True), c.summary()[b'branch'])";
  expect(run('hglib-python', ['-c', program])).toMatch(/^\(6, 3\) b'v1.2.0' \[\(b'C', b'.hgtags'\).* b'default'\n$/);
});

test('setuptools_scm gives the version that it gives with hg', () => {
  const program = ['-c', 'import setuptools_scm\nprint(setuptools_scm.get_version())'];
  expect(run('scm-python', program)).toMatch(/^1\.2\.1\.dev\d\+h[0-9a-f]+\n$/);
  expect(run('scm-python', program)).toBe(run('scm-python', program, {}));
});

test.each([
  ['hg summ', 'summary'],
  ['hg log --line', '--line-range'],
  ['hg update v', 'v1.2.0 version-two'],
  ['hg remove src/m', 'src/main.py src/more.py'],
  ['hg pull def', 'default'],
])("hg's own completion for bash, on %s", (line, expected) => {
  const script = `eval "$(hg-bash-completion)"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
    _hg hg "\${!#}" "\${@: -2:1}"; echo \${COMPREPLY[@]}`;
  expect(run('bash', ['-O', 'extglob', '-c', script, 'bash', ...line.split(' ')])).toBe(`${expected}\n`);
});
