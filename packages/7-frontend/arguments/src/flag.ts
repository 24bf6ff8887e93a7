export interface Flag {
  readonly short?: string;
  /** What the flag's value is called in help. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: true;
  readonly help: string;
}

export type Flags<Name extends string = string> = Readonly<Record<Name, Flag>>;
