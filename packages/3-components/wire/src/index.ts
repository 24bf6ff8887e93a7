export type { ChangegroupSection, ChangegroupVersion, RevisionDelta } from './bundle/changegroup.ts';
export {
  encodeShallowBundle,
  readCloneBundle,
  SHALLOW_BUNDLE_VERSION,
  type StreamPart,
} from './bundle/clone-bundle.ts';
export { encodeBundleFile, readBundleFile } from './bundle/file.ts';
export type { BundlePart, ChangegroupPart, PhaseHead } from './bundle/parts.ts';
export type { Changegroup, WritableCompression } from './bundle/write.ts';
export { INLINE_BUNDLE_SCHEME, withoutInlineBundles } from './commands/clonebundles.ts';
export type { ShallowPatterns } from './commands/shallow.ts';
export type { StreamClone } from './commands/streamclone.ts';
export type { BookmarkMove } from './commands/unbundle.ts';
export { type ConnectOptions, connect, openHttp } from './connect.ts';
export { type DiscoveryResult, findCommon, type LocalDag } from './discovery.ts';
export { systemAuthorities } from './http/authorities.ts';
export { HttpClient, type HttpOptions } from './http/client.ts';
export { statusError } from './http/failure.ts';
export type { HttpResponse } from './http/origin.ts';
export { USER_AGENT } from './http/request.ts';
export { Peer } from './peer.ts';
export { BusyGate, BusyNotice, busyError, ServerBusyError } from './protocol/busy.ts';
export type { Capabilities } from './protocol/capabilities.ts';
export { parseBookmarks } from './protocol/queries.ts';
export { pauseBeforeRetry } from './protocol/retry.ts';
export type { FetchedFile, FileFormat, FileRequest } from './protocol/transport.ts';
export { defaultCloneFolder, hidePassword, parseUrl, type RemoteUrl, urlWithLogin } from './protocol/url.ts';
export * from './serving.ts';
export { encodeVarint, type StreamEntry, type StreamFiles } from './stream/store-files.ts';
