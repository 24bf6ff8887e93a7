import fs from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { describeRuntime, readBytecode } from './file.ts';
import { bytecodeFile, runtimeFolders } from './folders.ts';

export interface LoadedProgram<Exports> {
  readonly script: Script;
  /** Runs the bundle's top level. */
  evaluate(): Exports;
}

/** Undamaged bytecode that this Node executable recorded for the program in `folder`. */
export function findBytecode(folder: string, env: NodeJS.ProcessEnv): Buffer | undefined {
  const runtime = describeRuntime();
  let found = readBytecode(bytecodeFile(folder), runtime, true);
  if (found) return found;
  for (const other of runtimeFolders(folder, runtime, env))
    found ??= readBytecode(bytecodeFile(other), runtime, other.startsWith(`${folder}/`));
  return found;
}

/** V8 turns down bytecode that was recorded under other flags, and then compiles the source as usual. */
export function loadProgram<Exports>(
  folder: string,
  cachedData: Buffer | undefined,
  require: NodeJS.Require,
): LoadedProgram<Exports> {
  const filename = join(folder, 'cli.cjs');
  // The bundle is ASCII, and one function. Unlike a wrapper added here, that needs no second copy of the text.
  const script = new Script(fs.readFileSync(filename, 'latin1'), { filename, cachedData });
  return { script, evaluate: () => script.runInThisContext()(require, folder, {}) };
}
