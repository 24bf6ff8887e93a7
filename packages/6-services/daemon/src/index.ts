/** The client. The daemon itself is a bundle of its own, built from `main.ts`, so that commands never load it. */
export { DaemonClient } from './client/client.ts';
export { DaemonControl } from './client/control.ts';
export { runInDaemon } from './client/run-in-daemon.ts';
export { DaemonService } from './client/service.ts';
export type { DaemonProgram, OpenHostedResources, RunCommand } from './protocol/program.ts';
export type { DaemonStatus, HitCount, JobStatus } from './protocol/replies.ts';
export type { CommandLine } from './protocol/requests.ts';
export { BUNDLE_FILES } from './services/bundle-files.ts';
