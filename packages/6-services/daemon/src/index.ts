/** The client. The daemon itself is a bundle of its own, built from `main.ts`, so that commands never load it. */
export { DaemonClient } from './client/client.ts';
export { DaemonControl } from './client/control.ts';
export { DaemonService, RecentUses, type ReportOptions } from './client/service.ts';
export { isPrivateFolder, runtimeFolder } from './protocol/address.ts';
export { BUNDLE_FILES, describeInstall } from './protocol/install.ts';
export type { DaemonProgram, ServerReport } from './protocol/program.ts';
export type { DaemonStatus, HitCount, JobStatus } from './protocol/replies.ts';
export { listServers, type ServerFiles, serverFiles } from './protocol/server-files.ts';
export { connectToPath } from './protocol/socket.ts';
