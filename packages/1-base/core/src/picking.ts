/** What an operation hands to the front end's full-screen picker, and gets back. */

/** Lines of a diff, with one char for each byte. Each starts with its space, `-` or `+`. */
export interface OfferedHunk {
  readonly above: readonly string[];
  readonly lines: readonly string[];
  readonly below: readonly string[];
}

export interface OfferedFile<Hunk extends OfferedHunk> {
  /** The letter that `status` gives it. */
  readonly status: string;
  readonly name: string;
  /** What else there is to say, such as that its mode changes. */
  readonly notes: readonly string[];
  readonly hunks: readonly Hunk[];
  /** Whether it can only be taken whole. */
  readonly isIndivisible: boolean;
  /** Whether taking it changes anything even if none of its hunks is taken. */
  readonly changesWithoutHunks: boolean;
}

export interface PickedHunk<Hunk> {
  readonly hunk: Hunk;
  /** The indexes of its lines that were not taken. */
  readonly leftOut: ReadonlySet<number>;
}

/** For each file that was offered, its hunks that were taken, or `undefined` if the file was not. */
export type Picks<Hunk> = (PickedHunk<Hunk>[] | undefined)[];

export interface PickRequest<Hunk extends OfferedHunk> {
  /** What will be done with the changes that are taken, such as `record`. */
  readonly verb: string;
  readonly files: readonly OfferedFile<Hunk>[];
  /** A hunk's `@@` line. */
  readonly headingOf: (hunk: Hunk) => string;
  /** Opens the editor on a hunk. It gives the hunks that the user wrote, or else what went wrong. */
  readonly edit: (file: number, hunk: Hunk) => Promise<Hunk[] | string>;
  /** Opens the editor on all that is taken, and answers in the same way. */
  readonly review: (picks: Picks<Hunk>) => Promise<Picks<Hunk> | string>;
}
