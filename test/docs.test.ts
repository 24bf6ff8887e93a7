import fs from 'node:fs';
import { join, posix } from 'node:path';
import { describe, expect, test } from 'vitest';
import { anchorsIn, codeIn, isShipped, linksIn, PROJECT_ROOT } from './support/index.ts';

const INDEX = 'docs/README.md';
const DOCS = fs.readdirSync(join(PROJECT_ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`);
const PAGES = ['README.md', 'CONTRIBUTING.md', ...DOCS.filter((path) => path.endsWith('.md')).sort()];

/** Examples for users name files too, so only these forms count as paths in the project. */
const FROM_ROOT = /^(?:(?:packages|cli|api|test|scripts|\.ci)\/|docs\/.*\.(?:md|svg|conf)$)/;
const FROM_PACKAGE = /^[a-z]+\/src(?:\/|$)/;
/** A name such as `NAME.ts`, `*.cjs` or `{a,b}` stands for many. Only the folders before it are checked. */
const PLACEHOLDER = /^[A-Z]+(?:\.test)?(?:\.ts)?$|[*{<…]|\.\.\./;

const read = (path) => fs.readFileSync(join(PROJECT_ROOT, path), 'utf8');
const exists = (path) => !path.startsWith('..') && fs.existsSync(join(PROJECT_ROOT, path));

/** The links of `page` that stay in the project, each with the path that it names from the root. */
function relativeLinks(page, text = read(page)) {
  return linksIn(text)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => {
      const [file, anchor] = link.split('#').map(decodeURIComponent);
      return { link, anchor, path: file === '' ? page : posix.join(posix.dirname(page), file) };
    });
}

function deadLinks(page, text) {
  const isAlive = ({ path, anchor }) =>
    exists(path) && (anchor === undefined || (path.endsWith('.md') && anchorsIn(read(path)).includes(anchor)));
  return relativeLinks(page, text).flatMap((target) => (isAlive(target) ? [] : target.link));
}

function unshippedLinks(page, text) {
  return relativeLinks(page, text).flatMap(({ link, path }) => (isShipped(path) ? [] : link));
}

/** A path starts at the root, or at the name of a package, as `core/src/index.ts` does. */
function missingPaths(text) {
  const layers = fs.readdirSync(join(PROJECT_ROOT, 'packages'));
  const words = codeIn(text).flatMap((code) =>
    code.split(/[\s'"()=]+/).map((word) => word.replace(/(?<=\w)[.,:;]$/, '')),
  );
  return words.filter((word) => {
    const names = word.split('/');
    const placeholder = names.findIndex((name) => PLACEHOLDER.test(name));
    const path = (placeholder < 0 ? names : names.slice(0, placeholder)).join('/');
    if (FROM_ROOT.test(word)) return !exists(path);
    const isInPackages = (tail) => layers.some((layer) => exists(`packages/${layer}/${tail}`));
    return FROM_PACKAGE.test(word) && (word.endsWith('.ts') || isInPackages(names[0])) && !isInPackages(path);
  });
}

describe.each(PAGES)('%s', (page) => {
  test('each link reaches its file and heading', () => {
    expect(deadLinks(page)).toEqual([]);
  });

  test('it is in the package, and so is all that it links to', () => {
    expect(isShipped(page)).toBe(true);
    expect(unshippedLinks(page), 'name a source file in backticks, and do not link to it').toEqual([]);
  });

  test('each source path that it names exists', () => {
    expect(missingPaths(read(page))).toEqual([]);
  });
});

test.each(['README.md', INDEX])('%s links to every other page', (page) => {
  const linked = [page, 'README.md', ...relativeLinks(page).map(({ path }) => path)];
  expect(PAGES.filter((other) => !linked.includes(other))).toEqual([]);
});

describe('the checks find', () => {
  test('a missing file, picture or heading', () => {
    const text = [
      '[a](formats.md#in-a-clone) [b](formats.md#nowhere) [c](nowhere.md) ![d](using/nowhere.svg) [e](#nowhere)',
      '[`f`](reference/settings.md#http_proxy) [g](https://example.org/x) `[h](code.md)`',
      '```\n[i](fenced.md)\n```',
      '[j]: defined.md',
    ].join('\n');
    expect(deadLinks(INDEX, text)).toEqual([
      'formats.md#nowhere',
      'nowhere.md',
      'using/nowhere.svg',
      '#nowhere',
      'defined.md',
    ]);
  });

  test('a link to a file that the package leaves out', () => {
    const text = '[a](../README.md) [b](nginx.conf) [c](../cli/dist/shoal.cjs) [d](../cli/bundle/main.ts)';
    expect(unshippedLinks(INDEX, text)).toEqual(['../cli/bundle/main.ts']);
  });

  test('a source path that is gone', () => {
    const text = [
      '`cli/bundle/main.ts`, `cli/gone.ts`, `core/src/index.ts`, `core/src/gone.ts`, `cli/bundle/NAME.ts`, `cli/gone/*.ts`',
      '`docs/gone.md`, `docs/old`, `src/main.c`, `mono/src/version`, cli/prose.ts',
      '```sh\nnpx vitest run test/gone.test.ts\n```',
    ].join('\n');
    expect(missingPaths(text).sort()).toEqual([
      'cli/gone.ts',
      'cli/gone/*.ts',
      'core/src/gone.ts',
      'docs/gone.md',
      'test/gone.test.ts',
    ]);
  });
});
