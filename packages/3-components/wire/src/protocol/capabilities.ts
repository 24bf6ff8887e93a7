/**
 * Capabilities are words separated by spaces, each `name` or `name=value,value`. The value of `bundle2` is a second
 * such list, separated by newlines and percent-encoded twice: each name and value, and then the whole.
 */
import { percentDecode, percentEncodeText } from './percent.ts';

/** Each capability's values by its name. */
export type CapabilityTable = ReadonlyMap<string, readonly string[]>;

export interface Capabilities {
  readonly wire: CapabilityTable;
  /** Undefined for a server without bundle2. */
  readonly bundle2: CapabilityTable | undefined;
  /** Whether the server can leave file revisions out of a clone, and send them on demand. */
  readonly remotefilelog: boolean;
  /**
   * Set if the server sends files as ready pack entries. Censoring changes the epoch, so proxies stop serving old
   * packs.
   */
  readonly packEpoch: string | undefined;
  /** Whether it also sends several revisions of a file as deltas, with only the history that the client lacks. */
  readonly packGroups: boolean;
  /** Whether it is a shallow clone, which has only the file revisions of its own commits. */
  readonly isShallow: boolean;
  /** Where that clone fetches the others. */
  readonly fileServer: string | undefined;
  /** If it is a narrow clone, its narrowspec as hg stores it. */
  readonly narrowspec: Buffer | undefined;
}

/** The number is the version of the format. */
export const PACKS_CAPABILITY = 'shoal-packs-1';
export const PACKS_COMMAND = 'shoal_packs';
export const GROUPS_CAPABILITY = 'shoal-packs-2';
export const GROUPS_COMMAND = 'shoal_groups';

/** hg's own. The commands after it are shoal's, and let a client be narrow and shallow at once. */
export const NARROW_CAPABILITY = 'exp-narrow-1';
export const NARROW_STREAM_CAPABILITY = 'shoal-stream-1';
export const NARROW_STREAM_COMMAND = 'shoal_stream';
export const SHALLOW_WIDEN_CAPABILITY = 'shoal-widen-1';
export const SHALLOW_WIDEN_COMMAND = 'shoal_widen';

/** Its value is the clone's file server, if it has one. */
export const SHALLOW_CLONE_CAPABILITY = 'shoal-shallow-clone';

/** Its value is the clone's narrowspec, in hex. */
export const NARROW_CLONE_CAPABILITY = 'shoal-narrow-clone';

export function parseCapabilities(text: string): Capabilities {
  const wire = parseTable(text.split(/\s+/));
  const bundle2 = wire.get('bundle2');
  const narrowspec = wire.get(NARROW_CLONE_CAPABILITY)?.[0];
  return {
    wire,
    bundle2: bundle2 && parseTable(percentDecode(bundle2.join()).split('\n')),
    remotefilelog: wire.has('x_rfl_getfile'),
    packEpoch: wire.get(PACKS_CAPABILITY)?.[0],
    packGroups: wire.has(GROUPS_CAPABILITY),
    isShallow: wire.has(SHALLOW_CLONE_CAPABILITY),
    fileServer: wire.get(SHALLOW_CLONE_CAPABILITY)?.[0],
    narrowspec: narrowspec === undefined ? undefined : Buffer.from(narrowspec, 'hex'),
  };
}

function parseTable(entries: string[]): CapabilityTable {
  const table = new Map<string, string[]>();
  for (const entry of entries) {
    const [name, ...rest] = entry.split('=');
    if (!name) continue;
    const values = rest.length > 0 ? rest.join('=').split(',') : [];
    table.set(percentDecode(name), name === 'bundle2' ? values : values.map(percentDecode));
  }
  return table;
}

export function formatBundle2Capability(table: CapabilityTable): string {
  const lines = [...table].map(([name, values]) => {
    return percentEncodeText(name) + (values.length > 0 ? `=${values.map(percentEncodeText).join()}` : '');
  });
  return `bundle2=${percentEncodeText(lines.join('\n'))}`;
}
