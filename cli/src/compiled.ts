import fs from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

export type Program = 'cli' | 'shortcut';

export interface Loaded {
  readonly script: Script;
  /** The shortcut calls `otherwise` if it leads nowhere. */
  run(otherwise?: () => void): void;
}

export function bytecodeFile(folder: string, program: Program): string {
  return join(folder, `${program}.bytecode`);
}

/** V8 turns down bytecode from another version of itself, and then compiles the source as usual. */
export function loadProgram(folder: string, program: Program, require: NodeJS.Require): Loaded {
  const [filename, bytecode] = [join(folder, `${program}.cjs`), bytecodeFile(folder, program)];
  // The bundle is one function. Unlike a wrapper added here, that needs no second copy of the text.
  const script = new Script(fs.readFileSync(filename, 'utf8'), {
    filename,
    cachedData: fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined,
  });
  return { script, run: (otherwise) => script.runInThisContext()(require, folder, otherwise) };
}
