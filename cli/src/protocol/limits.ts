import fs from 'node:fs';
import type { Environment } from '@shoal/config';
import { ignoringIoErrors } from '@shoal/core';

const PRIVILEGES = /^(?:Uid|Gid|Groups|CapEff|NoNewPrivs|Seccomp\w*|Cpus_allowed):.*/gm;
const RESOURCE_LIMITS = /^Max (?:cpu time|file size|data size|address space).*/gm;
const NAMESPACES = ['mnt', 'net', 'pid', 'user', 'uts'];
/** Node, its libraries and the dynamic linker read these only as a process starts. */
const START_UP_VARIABLE =
  /^(?:NODE_(?:OPTIONS|DEBUG|EXTRA_CA|TLS_|USE_|V8_)|SSL_CERT_|OPENSSL_|LD_PRELOAD|DYLD_|TZDIR)/;

/** The fields of `/proc/PID/stat`, counted from the one after the program's name. */
export const STAT = { state: 0, terminal: 4, nice: 16 } as const;

export function readStat(pid: number): string[] {
  return fs.readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /s, '').split(' ');
}

/**
 * All that a server cannot change to suit a caller, and so must share with it. Otherwise a command would see other files,
 * or escape from a sandbox or a limit. Off Linux, `pid` must be that of this process.
 */
export function describeLimits(pid: number, env: Environment): string {
  const variables = Object.keys(env).filter((name) => START_UP_VARIABLE.test(name));
  const root = fs.statSync(process.platform === 'linux' ? `/proc/${pid}/root` : '/');
  const read = (name: string) => fs.readFileSync(`/proc/${pid}/${name}`, 'utf8');
  const system =
    process.platform === 'linux'
      ? [
          read('status').match(PRIVILEGES),
          read('limits').match(RESOURCE_LIMITS),
          readStat(pid)[STAT.nice],
          ignoringIoErrors(() => read('attr/current')),
          NAMESPACES.map((name) => ignoringIoErrors(() => fs.readlinkSync(`/proc/${pid}/ns/${name}`))),
        ]
      : [process.geteuid?.(), process.getgroups?.(), process.getBuiltinModule('node:os').getPriority()];
  return JSON.stringify([variables.sort().map((name) => [name, env[name]]), root.dev, root.ino, system]);
}
