import fs from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

/**
 * The lines where a loop catches what a `using` block throws. esbuild keeps such an error in a variable of the whole
 * function, and throws it again at the end of every later turn. The remedy is to move the block into a function.
 */
function caughtInLoops(text) {
  const source = ts.createSourceFile('source.ts', text, ts.ScriptTarget.Latest);
  const lines = [];
  const visit = (node, inLoop, isCaught) => {
    if (isCaught && ts.isVariableDeclarationList(node) && node.flags & ts.NodeFlags.Using)
      lines.push(source.getLineAndCharacterOfPosition(node.getStart(source)).line + 1);
    ts.forEachChild(node, (child) => {
      if (ts.isFunctionLike(node)) return visit(child, false, false);
      const catches = ts.isTryStatement(node) && node.catchClause !== undefined && child === node.tryBlock;
      visit(child, inLoop || ts.isIterationStatement(node, false), isCaught || (inLoop && catches));
    });
  };
  visit(source, false, false);
  return lines;
}

test('no loop catches an error from a `using` block, which the bundles would throw again', () => {
  expect(caughtInLoops('for (;;) {\ntry {\nawait using a = b();\n} catch {} }')).toEqual([3]);
  expect(caughtInLoops('for (;;) try { c(() => { using a = b(); }); } catch {}')).toEqual([]);
  const list = (folder) => fs.readdirSync(join(ROOT, folder)).map((name) => join(folder, name));
  const files = [...list('packages').flatMap(list), 'api', 'cli']
    .map((folder) => join(ROOT, folder, 'src'))
    .flatMap((src) => fs.readdirSync(src, { recursive: true }).map((name) => join(src, name)))
    .filter((file) => /(?<!\.test)\.ts$/.test(file));
  const found = files.flatMap((file) => {
    const text = fs.readFileSync(file, 'utf8');
    return text.includes('using ') && text.includes('catch')
      ? caughtInLoops(text).map((line) => `${file}:${line}`)
      : [];
  });
  expect(files.length).toBeGreaterThan(500);
  expect(found).toEqual([]);
});
