/** A command server: the main thread of its process, and the thread that reads from its callers. */
import { isMainThread, workerData } from 'node:worker_threads';
import { load } from '../launch/load.ts';
import { readCallers } from '../server/reader.ts';

if (isMainThread) load().serveCommands(process.argv[2] ?? '');
else readCallers(workerData);
