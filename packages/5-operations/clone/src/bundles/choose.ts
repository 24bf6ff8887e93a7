/** Which of a server's clone bundles suit a clone, and in what order to try them. */
import { parseByteCount } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { TREE_MANIFESTS, unreadableFormats } from '@shoal/repo';
import { INLINE_BUNDLE_SCHEME } from '@shoal/wire';
import { type BundleEntry, type BundleSpec, type Digest, parseBundleSpec, parseDigests } from './manifest.ts';

export interface BundleNeeds {
  readonly isShallow: boolean;
  readonly isNarrow: boolean;
  readonly takesChangegroups: boolean;
  /** Whether the clone may take revlogs with these requirements as they are. Without any, whether it may take some. */
  readonly takesStream: (requirements: readonly string[] | undefined) => boolean;
  /** In bytes. */
  readonly memory: number;
}

export interface CloneBundle {
  readonly url: string;
  readonly digests: readonly Digest[];
}

/** hg leaves a third of the memory to all else. */
const USABLE_MEMORY = 0.66;

/** `passBy` learns why each of the others is left out. `prefers` has `KEY=value` items, the weightiest first. */
export function chooseBundles(
  entries: readonly BundleEntry[],
  needs: BundleNeeds,
  prefers: readonly string[],
  passBy: (url: string, reason: string) => void,
): CloneBundle[] {
  const preferences = prefers.map(parsePreference);
  const ranked = entries.flatMap(({ url, attributes }) => {
    const reason = whyUnusable({ url, attributes }, needs);
    if (reason !== undefined) passBy(url, reason);
    if (reason !== undefined) return [];
    const isShallow = parseBundleSpec(attributes.get('BUNDLESPEC') ?? '')?.kind === 'shallow';
    const rank = [isShallow, ...preferences.map(([key, value]) => attributes.get(key) === value)].map(Number).join('');
    return { rank, bundle: { url, digests: parseDigests(attributes.get('DIGEST') ?? '') ?? [] } };
  });
  return ranked.sort((a, b) => Number(a.rank < b.rank) - Number(a.rank > b.rank)).map(({ bundle }) => bundle);
}

/** It is asked of the manifest's word on a bundle, and again of what the bundle turns out to be. */
export function whyUnsuitable(
  { kind, requirements }: Pick<BundleSpec, 'kind' | 'requirements'>,
  hasDigest: boolean,
  needs: BundleNeeds,
): string | undefined {
  if (needs.isNarrow && (kind !== 'shallow' || requirements?.includes(TREE_MANIFESTS)))
    return 'it has what is outside the narrow clone';
  if (kind === 'changegroup') {
    // A changegroup has its files last, so a shallow clone stops reading there.
    if (needs.isShallow && hasDigest) return 'its digest cannot be checked without the history of every file';
    return needs.takesChangegroups ? undefined : 'the clone takes a stream';
  }
  if (needs.isShallow !== (kind === 'shallow'))
    return needs.isShallow ? 'it starts with the history of every file' : 'it lacks the history of files';
  const unreadable = unreadableFormats(requirements ?? []);
  if (unreadable.length > 0) return `shoal cannot read ${unreadable.join(', ')}`;
  return needs.takesStream(requirements) ? undefined : 'the clone is to have a format of its own';
}

function whyUnusable({ url, attributes }: BundleEntry, needs: BundleNeeds): string | undefined {
  const [written, digests, memory] = ['BUNDLESPEC', 'DIGEST', 'REQUIREDRAM'].map((key) => attributes.get(key));
  if (!url.startsWith(INLINE_BUNDLE_SCHEME) && !(/^https?:\/\//.test(url) && URL.canParse(url)))
    return 'it is not an http or https URL';
  if (digests !== undefined && !parseDigests(digests)) return 'it has no valid digest in sha256 or sha512';
  if (memory !== undefined && (parseByteCount(memory) ?? Infinity) > needs.memory * USABLE_MEMORY)
    return `it needs ${memory} of memory`;
  const spec = written ? parseBundleSpec(written) : { kind: 'changegroup' as const, requirements: undefined };
  return spec ? whyUnsuitable(spec, digests !== undefined, needs) : `shoal cannot use the type ${written}`;
}

function parsePreference(item: string): [key: string, value: string] {
  const [, key, value = ''] = /^([^=]*)=(.*)$/s.exec(item) ?? [];
  if (key !== undefined) return [key, value];
  throw new ShoalError('config', `invalid ui.clonebundleprefers item: ${item}`, { hint: 'write each as KEY=value' });
}
