import fs from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { describeRuntime, readBytecode } from './file.ts';
import { bytecodeFile, runtimeFolders } from './folders.ts';

export interface LoadedProgram {
  readonly script: Script;
  /** The shortcut or an edition calls `otherwise` if the command is not for it. */
  run(otherwise?: () => void): void;
}

/** Undamaged bytecode that this Node executable recorded for the bundle `program` in `folder`. */
export function findBytecode(folder: string, program: string, env: NodeJS.ProcessEnv): Buffer | undefined {
  const runtime = describeRuntime();
  let found = readBytecode(bytecodeFile(folder, program), runtime, true);
  if (found) return found;
  for (const other of runtimeFolders(folder, runtime, env))
    found ??= readBytecode(bytecodeFile(other, program), runtime, other.startsWith(`${folder}/`));
  return found;
}

/** V8 turns down bytecode that was recorded under other flags, and then compiles the source as usual. */
export function loadProgram(
  folder: string,
  program: string,
  cachedData: Buffer | undefined,
  require: NodeJS.Require,
): LoadedProgram {
  const filename = join(folder, `${program}.cjs`);
  // The bundle is ASCII, and one function. Unlike a wrapper added here, that needs no second copy of the text.
  const script = new Script(fs.readFileSync(filename, 'latin1'), { filename, cachedData });
  return { script, run: (otherwise) => script.runInThisContext()(require, folder, otherwise) };
}
