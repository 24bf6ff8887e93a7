import { type Context, type Node, NULL_NODE, ShoalError } from '@shoal/core';
import { CHANGEGROUP_VERSIONS, readChangegroup } from '../bundle/changegroup.ts';
import { type BundlePart, readBundle2 } from '../bundle/parts.ts';
import { type CapabilityTable, formatBundle2Capability } from '../protocol/capabilities.ts';
import { parseBookmarks, parseListKeys } from '../protocol/queries.ts';
import type { Transport } from '../protocol/transport.ts';
import { type NarrowPatterns, narrowArguments, requireNarrowServer } from './narrow.ts';
import { patternArguments, type ShallowPatterns } from './shallow.ts';

export interface BundleRequest {
  /** The changesets wanted, with their ancestors. If all are in `common`, only bookmarks and phases come. */
  readonly heads: readonly Node[];
  /** Changesets that both sides have, with their ancestors. */
  readonly common: readonly Node[];
  /** Without this, or from a server without remotefilelog, every file revision comes. */
  readonly shallow?: ShallowPatterns | undefined;
  /** Only the trees and files within these. It fails if the server cannot leave the others out. */
  readonly narrow?: NarrowPatterns | undefined;
  /** Whether to ask for obsolescence markers, if the server exchanges them. */
  readonly withMarkers?: boolean;
}

export const SHALLOW_BUNDLECAP = 'exp-remotefilelog-b2cap-1';

const OUR_BUNDLE2: CapabilityTable = new Map<string, readonly string[]>([
  ['HG20', []],
  ['bookmarks', []],
  ['changegroup', CHANGEGROUP_VERSIONS],
  ['error', ['abort', 'unsupportedcontent']],
  ['listkeys', []],
  ['obsmarkers', ['V0', 'V1']],
  ['phases', ['heads']],
]);

export async function* getBundle(
  transport: Transport,
  request: BundleRequest,
  context: Context,
): AsyncGenerator<BundlePart, void> {
  const { bundle2 } = transport.capabilities;
  if (request.narrow) requireNarrowServer(transport.capabilities, request.narrow);
  const parts = bundle2 ? pullBundle2(transport, bundle2, request, context) : pullBundle1(transport, request, context);
  for await (const part of parts) {
    const listsBookmarks = part.type === 'listkeys' && part.namespace === 'bookmarks';
    yield listsBookmarks ? { type: 'bookmarks', bookmarks: parseBookmarks(part.keys) } : part;
  }
}

async function* pullBundle2(
  transport: Transport,
  theirs: CapabilityTable,
  request: BundleRequest,
  context: Context,
): AsyncGenerator<BundlePart, void> {
  const binary = { phases: theirs.get('phases')?.includes('heads'), bookmarks: theirs.has('bookmarks') };
  const listed = (['phases', 'bookmarks'] as const).filter((namespace) => !binary[namespace]);
  const rest = {
    ...graphArguments(request),
    bundlecaps: ['HG20', formatBundle2Capability(OUR_BUNDLE2), ...shallowBundlecaps(transport, request)].join(),
    cg: wantsChangesets(request) ? '1' : '0',
    ...(request.narrow && narrowArguments(request.narrow)),
    ...(binary.phases && { phases: '1' }),
    ...(binary.bookmarks && { bookmarks: '1' }),
    ...(request.withMarkers && theirs.has('obsmarkers') && { obsmarkers: '1' }),
    ...(listed.length > 0 && { listkeys: listed.join() }),
  };
  using reply = await transport.open({ name: 'getbundle', rest }, context);
  yield* readBundle2(reply.reader, context);
  await reply.finish();
}

async function* pullBundle1(
  transport: Transport,
  request: BundleRequest,
  context: Context,
): AsyncGenerator<BundlePart, void> {
  if (wantsChangesets(request)) {
    const bundlecaps = shallowBundlecaps(transport, request).join();
    const rest = { ...graphArguments(request), ...(bundlecaps && { bundlecaps }) };
    using reply = await transport.open({ name: 'getbundle', rest }, context);
    const sections = readChangegroup(reply.reader, '01');
    yield { type: 'changegroup', version: '01', changesetCount: undefined, treeManifest: false, sections };
    await sections.skip();
    await reply.finish();
  }
  if (!transport.capabilities.wire.has('pushkey')) return;
  for (const namespace of ['bookmarks', 'phases']) {
    const keys = parseListKeys(await transport.call({ name: 'listkeys', args: { namespace } }, context));
    yield { type: 'listkeys', namespace, keys };
  }
}

function wantsChangesets({ heads, common }: BundleRequest): boolean {
  const shared = new Set([NULL_NODE, ...common]);
  return heads.some((head) => !shared.has(head));
}

function graphArguments({ heads, common }: BundleRequest): { heads: string; common: string } {
  return { heads: heads.join(' ') || NULL_NODE, common: common.join(' ') || NULL_NODE };
}

function shallowBundlecaps(transport: Transport, { shallow }: BundleRequest): string[] {
  if (!shallow || !transport.capabilities.remotefilelog) return [];
  // Bundlecaps are separated by commas and have no escape, so the server would act on half a pattern.
  const split = [...shallow.include, ...shallow.exclude].find((pattern) => pattern.includes(','));
  if (split !== undefined) {
    throw new ShoalError('config', `cannot send the pattern '${split}' to the server: it contains a comma`, {
      hint: 'write remotefilelog.includepattern and excludepattern as several patterns without commas',
    });
  }
  return [SHALLOW_BUNDLECAP, ...Object.entries(patternArguments(shallow)).map(([name, value]) => `${name}=${value}`)];
}
