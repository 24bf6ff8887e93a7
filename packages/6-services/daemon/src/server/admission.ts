/** Decides whom the daemon may answer about a path. */
import { type Isolation, isolationOf } from '../protocol/isolation.ts';
import { describeMounts, readMounts } from '../protocol/mounts.ts';
import type { Request } from '../protocol/requests.ts';

const INIT_PID = 1;
/** These name something else in each process. */
const PATH_OF_PROCESS = /(?:^|:)\/(?:dev\/(?:fd\/|stdin)|proc\/(?:thread-)?self\/)/;

/** `outside` is a caller that sees what the machine does, while this daemon was started in a sandbox. */
export function compareIsolation(request: Request, theirs: Isolation | undefined): 'same' | 'other' | 'outside' {
  const caller = 'caller' in request ? request.caller : 'line' in request ? request.line : undefined;
  if (!caller) return 'same';
  const ours = isolationOf(readMounts('self'));
  if (!ours || !theirs || PATH_OF_PROCESS.test(caller.env.HGRCPATH ?? '')) return 'other';
  if (theirs.mounts === ours.mounts) return theirs.process === ours.process ? 'same' : 'other';
  return theirs.mounts === describeMounts(readMounts(INIT_PID) ?? []) ? 'outside' : 'other';
}
