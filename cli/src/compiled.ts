import fs from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

export const BYTECODE_FILE = 'cli.bytecode';
const PROGRAM_FILE = 'cli.cjs';

/** V8 turns down bytecode from another version of itself, and then compiles the source as usual. */
export function loadProgram(folder: string, require: NodeJS.Require): { readonly script: Script; run(): void } {
  const filename = join(folder, PROGRAM_FILE);
  const bytecode = join(folder, BYTECODE_FILE);
  // The bundle is one function. Unlike a wrapper added here, that needs no second copy of the text.
  const script = new Script(fs.readFileSync(filename).toString(), {
    filename,
    cachedData: fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined,
  });
  return { script, run: () => script.runInThisContext()(require, folder) };
}
