import { checkpoint, ShoalError } from '@shoal/core';
import {
  escapeForBatch,
  NARROW_STREAM_COMMAND,
  parseBatch,
  SHALLOW_WIDEN_COMMAND,
  type WireArguments,
} from '@shoal/wire';
import { requiredArgument, TooLargeError, type WireCall, type WireReply } from '../call.ts';
import { getfile, getflogheads } from '../files/blobs.ts';
import { capabilities } from './capabilities.ts';
import { clonebundles, clonebundlesManifest, inlineBundle } from './clonebundles.ts';
import { getbundle } from './getbundle.ts';
import { listkeys, pushkey } from './pushkey.ts';
import { branchmap, heads, known, lookup } from './queries.ts';
import { streamOut, streamOutShallow } from './stream.ts';
import { unbundle } from './unbundle.ts';
import { narrowWiden, WIDEN_ARGUMENTS } from './widen.ts';

export interface WireCommand {
  /**
   * The names of its arguments. Over ssh, exactly this many follow the command, and `*` stands for a group of further
   * ones.
   */
  readonly args: readonly string[];
  readonly run: (call: WireCall, args: WireArguments) => WireReply | Promise<WireReply>;
}

const MAX_IN_BATCH = 10_000;
const LARGEST_BATCH_REPLY = 256 << 20;

/** The commands that `batch` can hold, which are those whose reply is one string. */
const BATCHABLE: [string, WireCommand][] = Object.entries({
  branchmap: { args: [], run: branchmap },
  capabilities: { args: [], run: capabilities },
  clonebundles: { args: [], run: clonebundles },
  clonebundles_manifest: { args: ['*'], run: clonebundlesManifest },
  heads: { args: [], run: heads },
  hello: { args: [], run: (call: WireCall) => `capabilities: ${capabilities(call)}\n` },
  known: { args: ['nodes', '*'], run: known },
  listkeys: { args: ['namespace'], run: listkeys },
  lookup: { args: ['key'], run: lookup },
  pushkey: { args: ['namespace', 'key', 'old', 'new'], run: pushkey },
  x_rfl_getfile: { args: ['file', 'node'], run: getfile },
  x_rfl_getflogheads: { args: ['path'], run: getflogheads },
});

/** The commands that both transports have. */
export const WIRE_COMMANDS: ReadonlyMap<string, WireCommand> = new Map([
  ...BATCHABLE,
  ['batch', { args: ['cmds', '*'], run: batch }],
  ['get_cached_bundle_inline', { args: ['path'], run: inlineBundle }],
  ['getbundle', { args: ['*'], run: getbundle }],
  ['narrow_widen', { args: WIDEN_ARGUMENTS, run: narrowWiden }],
  ['stream_out', { args: [], run: (call) => streamOut(call, {}) }],
  ['stream_out_shallow', { args: ['*'], run: streamOutShallow }],
  [NARROW_STREAM_COMMAND, { args: ['*'], run: streamOut }],
  [SHALLOW_WIDEN_COMMAND, { args: ['*'], run: narrowWiden }],
  ['unbundle', { args: ['heads'], run: unbundle }],
]);

async function batch(call: WireCall, args: WireArguments): Promise<string> {
  const entries = parseBatch(requiredArgument(args, 'cmds'));
  if (entries.length > MAX_IN_BATCH) throw new ShoalError('input', `a batch may have ${MAX_IN_BATCH} commands at most`);
  const replies: string[] = [];
  let size = 0;
  for (const { name, args: own } of entries) {
    const reply = await BATCHABLE.find(([other]) => other === name)?.[1].run(call, own);
    if (typeof reply !== 'string') throw new ShoalError('input', `a batch cannot hold the command '${name}'`);
    size += reply.length;
    if (size > LARGEST_BATCH_REPLY) throw new TooLargeError('the reply to this batch', LARGEST_BATCH_REPLY);
    replies.push(escapeForBatch(reply));
    await checkpoint(call.context.signal);
  }
  return replies.join(';');
}
