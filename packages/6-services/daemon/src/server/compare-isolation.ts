/** Decides whether a command sees the same files as the daemon, which may otherwise not act for it. */
import { type Isolation, isolationOf } from '../protocol/isolation.ts';
import { describeMounts, readMounts } from '../protocol/mounts.ts';
import type { DaemonRequest } from '../protocol/requests.ts';

const INIT_PID = 1;
/** Paths such as `/dev/stdin` and `/proc/self/...` name a different file in each process. */
const PATH_OF_PROCESS = /(?:^|:)\/(?:dev\/(?:fd\/|stdin)|proc\/(?:thread-)?self\/)/;

/** Returns `outside` if the command sees the same mounts as init, while this daemon was started in a sandbox. */
export function compareIsolation(request: DaemonRequest, theirs: Isolation | undefined): 'same' | 'other' | 'outside' {
  if (!('caller' in request)) return 'same';
  const ours = isolationOf(readMounts('self'));
  if (!ours || !theirs || PATH_OF_PROCESS.test(request.caller.env.HGRCPATH ?? '')) return 'other';
  if (theirs.mounts === ours.mounts) return theirs.process === ours.process ? 'same' : 'other';
  return theirs.mounts === describeMounts(readMounts(INIT_PID) ?? []) ? 'outside' : 'other';
}
