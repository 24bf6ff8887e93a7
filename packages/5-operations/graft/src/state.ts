/**
 * `.hg/graftstate` is the line `1`, and then a CBOR map:
 *
 *     nodes        the changesets still to graft, in hex. The working copy holds the merge of the first
 *     newnodes     the changesets made so far, 20 bytes each
 *     user, date   as they were typed
 *     log, no_commit, base
 *     shoal-step   the first of `nodes` and the working copy's parent, in hex
 *
 * hg writes the file only when it stops for conflicts. shoal also writes it before each merge, with `shoal-step`, which
 * says that the step may have stopped anywhere. hg carries that key along unread, so it counts only while it names the
 * first of `nodes`. An hg older than 4.7 wrote just `nodes`, one on each line.
 */
import { join } from 'node:path';
import {
  decodeText,
  encodeText,
  isNode,
  type Node,
  nodeBytes,
  parseNode,
  readIfExists,
  removeDurably,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import { linesOf, type Repo } from '@shoal/repo';
import { type CborValue, decodeCbor, encodeCbor } from './cbor.ts';

export interface GraftSettings {
  readonly user?: string | undefined;
  readonly date?: string | undefined;
  /** End each message with the changeset that it came from. */
  readonly log?: boolean | undefined;
  /** Leave the changes in the working copy. */
  readonly noCommit?: boolean | undefined;
  /** A revset for the ancestor to merge against, in place of the changeset's parent. */
  readonly base?: string | undefined;
}

export interface GraftState extends GraftSettings {
  readonly nodes: readonly Node[];
  /** Unknown in the oldest format. */
  readonly made: readonly Node[] | undefined;
  /** The working copy's parent when the first of `nodes` was begun, unless that step is known to have merged. */
  readonly begunOn?: Node | undefined;
}

const VERSION_LINE = /^\d{1,9}\n/;

function fileOf(repo: Repo): string {
  return join(repo.layout.hg, 'graftstate');
}

export function encodeGraftState({ nodes, made, begunOn, user, date, log, noCommit, base }: GraftState): Buffer {
  const texts = (...all: string[]) => all.map(encodeText);
  const fields = {
    newnodes: made?.map(nodeBytes),
    no_commit: noCommit,
    base: base && encodeText(base),
    user: user && encodeText(user),
    date: date && encodeText(date),
    log,
    nodes: nodes.map(encodeText),
    'shoal-step': begunOn && nodes[0] && texts(nodes[0], begunOn),
  };
  const present = Object.entries(fields).flatMap(([key, value]): [string, CborValue][] =>
    value ? [[key, value]] : [],
  );
  return Buffer.concat([Buffer.from('1\n'), encodeCbor(new Map(present))]);
}

export function parseGraftState(bytes: Buffer, source: string): GraftState {
  const version = VERSION_LINE.exec(bytes.toString('latin1'))?.[0];
  if (!version) return { nodes: linesOf(bytes).map((line) => parseNode(line, source)), made: undefined };
  const fields = decodeCbor(bytes.subarray(version.length), source);
  if (!(fields instanceof Map) || !fields.has('nodes'))
    throw new ShoalError('corrupt', `${source}: it lists no changesets`);
  const text = (key: string) => {
    const value: unknown = fields.get(key);
    return Buffer.isBuffer(value) ? decodeText(value) : undefined;
  };
  const list = (key: string, encoding: 'hex' | 'latin1') => {
    const value: unknown = fields.get(key);
    if (!Array.isArray(value)) return undefined;
    return value.map((item: unknown) => parseNode(Buffer.isBuffer(item) ? item.toString(encoding) : '', source));
  };
  const nodes = list('nodes', 'latin1') ?? [];
  const [begun, begunOn = ''] = list('shoal-step', 'latin1') ?? [];
  return {
    nodes,
    made: list('newnodes', 'hex'),
    begunOn: begun === nodes[0] && isNode(begunOn) ? begunOn : undefined,
    user: text('user'),
    date: text('date'),
    log: fields.get('log') === true,
    noCommit: fields.get('no_commit') === true,
    base: text('base'),
  };
}

export function readGraftState(repo: Repo): GraftState | undefined {
  const bytes = readIfExists(fileOf(repo));
  try {
    return bytes && parseGraftState(bytes, fileOf(repo));
  } catch (cause) {
    if (!(cause instanceof ShoalError)) throw cause;
    throw new ShoalError('corrupt', cause.message, { hint: "use 'shoal graft --stop' to end the graft", cause });
  }
}

export function writeGraftState(repo: Repo, state: GraftState): void {
  writeAtomically(fileOf(repo), encodeGraftState(state));
}

export function clearGraftState(repo: Repo): void {
  removeDurably(fileOf(repo));
}

/** `state` without its first step, if that was committed just before a kill. */
export function withoutCommittedStep(repo: Repo, state: GraftState): GraftState {
  const { changelog } = repo.store;
  const [parent] = repo.workingParents();
  const { extra } = changelog.read(parent);
  const isCommitted =
    changelog.parentNodes(parent)[0] === state.begunOn &&
    (extra.get('intermediate-source') ?? extra.get('source')) === state.nodes[0];
  if (!isCommitted) return state;
  const node = changelog.node(parent);
  return { ...state, nodes: state.nodes.slice(1), made: state.made && [...state.made, node], begunOn: node };
}
