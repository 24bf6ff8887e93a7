export interface Progress {
  /** Such as `fetching` or `updating`. */
  readonly topic: string;
  readonly unit: 'bytes' | 'files' | 'revisions';
  readonly done: number;
  readonly total: number | undefined;
}

/** What every long call takes. */
export interface CallOptions {
  /** Stops the call at a safe point. It then fails with the code `interrupted`. */
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** Gets each line that the command would print, and those of hooks. */
  readonly onMessage?: ((text: string, level: 'warning' | 'status') => void) | undefined;
}

/** On top of the hgrc files, which are read anew for each call. */
export interface Settings {
  /** By `section.name`, as with `--config`. */
  readonly config?: Readonly<Record<string, string | number | boolean>> | undefined;
  /** In place of `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
}
