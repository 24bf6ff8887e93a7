/**
 * With hg's `schemes` extension on, `[schemes]` gives short names to the starts of URLs:
 *
 *     work = ssh://hg.example.org/       work://a/b is ssh://hg.example.org/a/b
 *     team = https://{1}.example.org/    team://a/b is https://a.example.org/b
 */
import { configError } from './hgrc/error.ts';

/** The extension has these without being told. */
const PREDEFINED = new Map([
  ['py', 'http://hg.python.org/'],
  ['bb', 'https://bitbucket.org/'],
  ['bb+ssh', 'ssh://hg@bitbucket.org/'],
  ['gcode', 'https://{1}.googlecode.com/hg/'],
  ['kiln', 'https://{1}.kilnhg.com/Repo/'],
]);
const SHORT_URL = /^([a-z0-9+.-]+):\/\/([^#]*)(#.*)?$/is;
const PLACEHOLDER = /\{(\d+)\}/g;

/** Any other location comes back as it is. One scheme may stand for another. */
export function expandScheme(location: string, definitionOf: (scheme: string) => string | undefined): string {
  const used = new Set<string>();
  for (let current = location; ; ) {
    const [, scheme = '', rest = '', branch = ''] = SHORT_URL.exec(current) ?? [];
    const definition = definitionOf(scheme) || PREDEFINED.get(scheme);
    if (definition === undefined) return current;
    if (used.has(scheme)) throw configError(undefined, `schemes.${scheme} is defined by itself`);
    used.add(scheme);
    const words = rest.split('/');
    let taken = 0;
    const start = definition.replace(PLACEHOLDER, (_, position: string) => {
      taken = Math.max(taken, Number(position));
      return words[Number(position) - 1] ?? '';
    });
    current = start + words.slice(taken).join('/') + branch;
  }
}
