/**
 * Capabilities are words parted by spaces, each `name` or `name=value,value`. The value of `bundle2` is a second such
 * list, parted by newlines and percent-encoded twice: each name and value, and then the whole.
 */
import { quoteText, unquote } from './percent.ts';

/** Each capability's values by its name. */
export type CapabilityTable = ReadonlyMap<string, readonly string[]>;

export interface Capabilities {
  readonly wire: CapabilityTable;
  /** Undefined for a server without bundle2. */
  readonly bundle2: CapabilityTable | undefined;
  /** Whether the server can leave file revisions out of a clone, and send them on demand. */
  readonly remotefilelog: boolean;
  /** Set if the server sends files as ready pack entries. It changes when a revision is censored. */
  readonly packEpoch: string | undefined;
}

/** The number is the version of the format. */
export const PACKS_CAPABILITY = 'shoal-packs-1';
export const PACKS_COMMAND = 'shoal_packs';

export function parseCapabilities(text: string): Capabilities {
  const wire = parseTable(text.split(/\s+/));
  const bundle2 = wire.get('bundle2');
  return {
    wire,
    bundle2: bundle2 && parseTable(unquote(bundle2.join()).split('\n')),
    remotefilelog: wire.has('x_rfl_getfile'),
    packEpoch: wire.get(PACKS_CAPABILITY)?.[0],
  };
}

function parseTable(entries: string[]): CapabilityTable {
  const table = new Map<string, string[]>();
  for (const entry of entries) {
    const [name, ...rest] = entry.split('=');
    if (!name) continue;
    const values = rest.length > 0 ? rest.join('=').split(',') : [];
    table.set(unquote(name), name === 'bundle2' ? values : values.map(unquote));
  }
  return table;
}

export function formatBundle2Capability(table: CapabilityTable): string {
  const lines = [...table].map(([name, values]) => {
    return quoteText(name) + (values.length > 0 ? `=${values.map(quoteText).join()}` : '');
  });
  return `bundle2=${quoteText(lines.join('\n'))}`;
}
