import type { SparseEdit } from '@shoal/checkout';
import type { RemoteSelection } from '@shoal/exchange';
import type { NarrowRequest } from './narrow.ts';
import type { RecordedUi } from './settings.ts';

export interface CloneRequest extends RemoteSelection {
  /** The repository to clone: a URL, a folder, or a name from `[paths]`. */
  readonly source: string;
  /** By default, the last component of the URL. */
  readonly destination?: string | undefined;
  /** What `destination` is relative to. */
  readonly cwd: string;
  /** The revision to check out, by its name on the server, or `false` for none. */
  readonly update?: string | false | undefined;
  /** By default the clone streams if the server offers a stream that is safe to use, and pulls otherwise. */
  readonly method?: 'pull' | 'stream' | undefined;
  /** `[ui]` settings to record. A shallow clone needs its server later, in commands that have no flag for them. */
  readonly ui?: RecordedUi;
  /** With `false`, the clone gets every file revision. */
  readonly shallow?: boolean | undefined;
  /** With this, the store holds only the files that it names, and only the trees that lead to them. */
  readonly narrow?: NarrowRequest | undefined;
  readonly sparse?: Pick<SparseEdit, 'include' | 'exclude' | 'enableProfiles'>;
}
