export { describeRuntime, formatBytecode, readBytecode } from './file.ts';
export { bytecodeFile, RECORDING_MARK, runtimeFolders } from './folders.ts';
export { findBytecode, loadProgram } from './load.ts';
