/**
 * A manifest of clone bundles has a line for each: its URL, and then `KEY=value` words, each side percent-encoded.
 *
 *     BUNDLESPEC    <compression>-<version>, and then `;name=value` parameters, which are percent-encoded once more
 *     DIGEST        <algorithm>:<hex>, or several with commas between them
 *     REQUIREDRAM   the memory that it takes to unpack
 *     REQUIRESNI    whether its host needs SNI, which shoal always sends
 */
import { percentDecode, SHALLOW_BUNDLE_VERSION } from '@shoal/wire';

export interface BundleEntry {
  readonly url: string;
  /** As in hg, `COMPRESSION` and `VERSION` are added from the `BUNDLESPEC`, so that a user can prefer one. */
  readonly attributes: ReadonlyMap<string, string>;
}

export interface BundleSpec {
  /** A `stream` has every filelog, and a `shallow` one only those of the files that are not shallow. */
  readonly kind: 'changegroup' | 'stream' | 'shallow';
  readonly compression: string;
  readonly version: string;
  /** Those of a stream, if it names them. */
  readonly requirements: readonly string[] | undefined;
}

export interface Digest {
  readonly algorithm: string;
  readonly hex: string;
}

const COMPRESSIONS = ['none', 'gzip', 'bzip2', 'zstd'];
const KINDS = new Map<string, BundleSpec['kind']>([
  ...['v1', 'v2', 'v3', 'bundle2'].map((version) => [version, 'changegroup'] as const),
  ['packed1', 'stream'],
  ['streamv2', 'stream'],
  [SHALLOW_BUNDLE_VERSION, 'shallow'],
]);
const DIGEST_LENGTHS = new Map([
  ['sha256', 64],
  ['sha512', 128],
]);

export function parseBundleManifest(text: string): BundleEntry[] {
  return text.split(/[\r\n]/).flatMap((line) => {
    const [url, ...words] = line.split(/[ \t]/).filter(Boolean);
    if (url === undefined) return [];
    const attributes = new Map(words.map(decodePair));
    const spec = parseBundleSpec(attributes.get('BUNDLESPEC') ?? '');
    if (spec) attributes.set('COMPRESSION', spec.compression).set('VERSION', spec.version.replace(/^stream/, ''));
    return { url, attributes };
  });
}

/** `undefined` for a bundle that shoal cannot read, or that has no history. */
export function parseBundleSpec(text: string): BundleSpec | undefined {
  const [, compression = '', version = '', rest = ''] = /^(\w+)-([^;]+)(.*)$/s.exec(text) ?? [];
  const parameters = new Map(rest.split(';').map(decodePair));
  const stream = parameters.get('stream');
  const kind = stream === undefined ? KINDS.get(version) : stream === 'v2' ? 'stream' : undefined;
  const hasChanges =
    !/^(?:0|no|false|off|never)$/i.test(parameters.get('changegroup') ?? '') &&
    /^0[123]$/.test(parameters.get('cg.version') ?? '02');
  if (!kind || !KINDS.has(version) || !COMPRESSIONS.includes(compression)) return undefined;
  if (kind === 'changegroup' && !hasChanges) return undefined;
  return { kind, compression, version, requirements: parameters.get('requirements')?.split(',') };
}

/** Those in algorithms that shoal has. `undefined` if there are none, or one is malformed or contradicts another. */
export function parseDigests(text: string): Digest[] | undefined {
  const known = new Map<string, string>();
  for (const item of text.split(',')) {
    const [, algorithm = '', hex] = /^([a-z\d]+):([\da-f]+)$/.exec(item) ?? [];
    const length = DIGEST_LENGTHS.get(algorithm);
    if (!hex || (length ?? hex.length) !== hex.length || (known.get(algorithm) ?? hex) !== hex) return undefined;
    if (length !== undefined) known.set(algorithm, hex);
  }
  return known.size > 0 ? [...known].map(([algorithm, hex]) => ({ algorithm, hex })) : undefined;
}

function decodePair(word: string): [string, string] {
  const [, key = '', value = ''] = /^([^=]*)=?(.*)$/s.exec(word) ?? [];
  return [percentDecode(key), percentDecode(value)];
}
