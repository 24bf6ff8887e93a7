export type ScreenStyle = 'plain' | 'title' | 'heading' | 'added' | 'removed' | 'faint';

/** One row of the screen. Its text has no control characters, and fits the width. */
export interface ScreenRow {
  readonly text: string;
  readonly style: ScreenStyle;
  readonly isInverse?: boolean;
}

export interface ScreenSize {
  readonly columns: number;
  readonly rows: number;
}

export interface ScreenEvent extends ScreenSize {
  /** A character, or a name such as `ENTER`, `PAGE_UP` or `CTRL_L`. With none, the screen only needs drawing again. */
  readonly key?: string | undefined;
}

/** The whole terminal, for a command that takes keys one by one. */
export interface Screen {
  /** Takes the terminal, unless it has it already. */
  open(): Promise<ScreenSize>;
  /** Draws `rows`, and waits for a key or a new size. */
  show(rows: readonly ScreenRow[]): Promise<ScreenEvent>;
  /** Gives the terminal back as it was. This ends a wait in `show`. */
  close(): Promise<void>;
}
