import { findBytecode, loadProgram } from '@shoal/bytecode';
import { requestRecording } from './request-recording.ts';

/** What this folder needs of `entries/program.ts`. */
export interface Program {
  runCommand(words: readonly string[]): Promise<never>;
  serveCommands(runtime: string): void;
}

export function load(): Program {
  const bytecode = findBytecode(__dirname, process.env);
  // The recording starts at exit, so that it does not compete with the command.
  if (!bytecode) process.once('exit', () => requestRecording(__dirname));
  return loadProgram<Program>(__dirname, bytecode, require).evaluate();
}
