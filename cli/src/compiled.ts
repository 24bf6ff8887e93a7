import fs from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { EDITION_NAMES } from './editions.ts';

/** The bundles that have bytecode. */
export const PROGRAMS = ['cli', 'shortcut', ...EDITION_NAMES] as const;

export type Program = (typeof PROGRAMS)[number];

export interface Loaded {
  readonly script: Script;
  /** The shortcut or an edition calls `otherwise` if the command is not for it. */
  run(otherwise?: () => void): void;
}

export function bytecodeFile(folder: string, program: Program): string {
  return join(folder, `${program}.bytecode`);
}

/** V8 turns down bytecode from another version of itself, and then compiles the source as usual. */
export function loadProgram(folder: string, program: Program, require: NodeJS.Require): Loaded {
  const [filename, bytecode] = [join(folder, `${program}.cjs`), bytecodeFile(folder, program)];
  // The bundle is ASCII, and one function. Unlike a wrapper added here, that needs no second copy of the text.
  const script = new Script(fs.readFileSync(filename, 'latin1'), {
    filename,
    cachedData: fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined,
  });
  return { script, run: (otherwise) => script.runInThisContext()(require, folder, otherwise) };
}
