export interface Flag {
  readonly short?: string;
  /** What the flag's value is called in help. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: true;
  readonly help: string;
  /** A prefix that also fits a flag without this means that flag. So a new flag breaks no abbreviation in a script. */
  readonly isSecondary?: true;
}

export type Flags<Name extends string = string> = Readonly<Record<Name, Flag>>;

export function secondary<Name extends string>(flags: Flags<Name>): Flags<Name> {
  const marked: Record<Name, Flag> = { ...flags };
  for (const name in flags) marked[name] = { ...flags[name], isSecondary: true };
  return marked;
}
