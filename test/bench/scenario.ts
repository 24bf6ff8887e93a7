export const CLIENTS = ['shoal', 'hg', 'git'] as const;
export type Client = (typeof CLIENTS)[number];

/** What one run of one client has to itself. */
export interface Workspace {
  /** An empty folder: the command's working folder and home. */
  readonly dir: string;
  /** The whole environment of the timed command. It has hg and shoal use `cache`, and all three use the sshd. */
  readonly env: NodeJS.ProcessEnv;
  readonly cache: string;
  readonly hgUrl: string;
  readonly gitUrl: string;
}

export interface Trial {
  /** The only thing that is timed. */
  readonly command: readonly string[];
  /** Must end up the same for every client. */
  readonly workingCopy: string;
  /** Where the client keeps file contents. */
  readonly cache: string;
}

/** For each client that takes part: does any untimed set-up, and says what to time. */
export type Scenario = Partial<Record<Client, (workspace: Workspace) => Trial>>;
