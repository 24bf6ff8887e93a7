/**
 * hg's narrow protocol. A list of patterns is one argument, separated by commas.
 *
 *     getbundle:     with `narrow`, only the trees and files within `includepats` and `excludepats`
 *     narrow_widen:  a bundle2 of the trees and files that the new patterns add to the old, without any changeset
 *     shoal_widen:   the same from `shoal serve`, without the files that are shallow
 */
import { type Context, type Node, ShoalError } from '@shoal/core';
import { type BundlePart, readBundle2 } from '../bundle/parts.ts';
import {
  type Capabilities,
  NARROW_CAPABILITY,
  SHALLOW_WIDEN_CAPABILITY,
  SHALLOW_WIDEN_COMMAND,
} from '../protocol/capabilities.ts';
import { toArgument } from '../protocol/queries.ts';
import type { Transport, WireArguments } from '../protocol/transport.ts';
import { type ShallowPatterns, shallowArguments } from './shallow.ts';

/** The patterns of a narrowspec. */
export interface NarrowPatterns {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

export interface WidenRequest {
  readonly before: NarrowPatterns;
  readonly after: NarrowPatterns;
  /** The changesets whose data is wanted, with their ancestors. */
  readonly common: readonly Node[];
  /** Only a server with `shoal_widen` heeds this. Any other sends every revision of the added files. */
  readonly shallow?: ShallowPatterns;
}

const ELLIPSIS_CAPABILITIES = ['exp-ellipses-1', 'exp-ellipses-2'];

/** Throws unless the server can send just what `patterns` select, with whole changesets. */
export function requireNarrowServer({ wire, bundle2 }: Capabilities, patterns: NarrowPatterns): void {
  if (!wire.has(NARROW_CAPABILITY) || !bundle2)
    throw new ShoalError('remote', 'server does not support narrow clones', {
      hint: 'enable the narrow extension on the server',
    });
  if (ELLIPSIS_CAPABILITIES.some((name) => wire.has(name)))
    throw new ShoalError('unsupported', 'the server makes ellipsis clones, which shoal does not support', {
      hint: 'turn off experimental.narrowservebrokenellipses on the server',
    });
  const split = [...patterns.include, ...patterns.exclude].find((pattern) => pattern.includes(','));
  if (split !== undefined)
    throw new ShoalError('input', `cannot send the pattern '${split}' to the server: it contains a comma`, {
      hint: 'name a folder above it',
    });
}

/** What `getbundle` needs besides its usual arguments. An empty list must be left out. */
export function narrowArguments(patterns: NarrowPatterns): WireArguments {
  return {
    narrow: '1',
    ...(patterns.include.length > 0 && { includepats: joined(patterns.include) }),
    ...(patterns.exclude.length > 0 && { excludepats: joined(patterns.exclude) }),
  };
}

export async function* widen(
  transport: Transport,
  { before, after, common, shallow }: WidenRequest,
  context: Context,
): AsyncGenerator<BundlePart, void> {
  for (const patterns of [before, after]) requireNarrowServer(transport.capabilities, patterns);
  const args = {
    oldincludes: joined(before.include),
    oldexcludes: joined(before.exclude),
    newincludes: joined(after.include),
    newexcludes: joined(after.exclude),
    commonheads: common.join(' '),
    // hg always asks for 03, which a server with flat manifests fails on unless it is set to offer that.
    cgversion: transport.capabilities.bundle2?.get('changegroup')?.includes('03') ? '03' : '02',
    known: '',
    ellipses: '0',
  };
  const command =
    shallow && transport.capabilities.wire.has(SHALLOW_WIDEN_CAPABILITY)
      ? { name: SHALLOW_WIDEN_COMMAND, rest: { ...args, ...shallowArguments(shallow) } }
      : { name: 'narrow_widen', args };
  using reply = await transport.open(command, context);
  yield* readBundle2(reply.reader, context);
  await reply.finish();
}

function joined(patterns: readonly string[]): string {
  return toArgument(patterns.join());
}
