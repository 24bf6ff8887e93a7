import { pathFromText } from '@shoal/core';
import { expect, test } from 'vitest';
import { auditPath } from './audit.ts';

test.each([
  '',
  '/etc/passwd',
  '../x',
  'a/../../x',
  'a//b',
  'a/',
  './a',
  '.hg/hgrc',
  '.HG/hgrc',
  'a/.Hg/x',
  '.hg./x',
  'HG~1/x',
  '.h\u200cg/x',
  'a\nb',
  'a\0b',
])('the path %j is refused', (text) => expect(() => auditPath(pathFromText(text))).toThrow(/^path contains/));

test.each(['a', '.hgtags', 'a/.hgignore', '..a', 'a..', 'x.hg/y', 'é/~1', '-rf', 'a\\b'])(
  'the path %j is allowed',
  (text) => {
    expect(() => auditPath(pathFromText(text))).not.toThrow();
  },
);
