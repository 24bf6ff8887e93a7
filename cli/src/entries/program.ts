/** The whole program, which starts from bytecode. */
export { StreamSurroundings } from '@shoal/terminal';
export { dispatch } from '../dispatch/dispatch.ts';
export { runCommand } from '../process/run.ts';
export { serveCommands } from '../server/serve.ts';
