import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { basename } from 'node:path';
import { acquireLock, silentContext, writeAtomically } from '@shoal/core';
import { type DaemonAddress, daemonFilePath } from '../protocol/address.ts';
import { isListening } from '../protocol/socket.ts';

const LOCK_TIMEOUT_SECONDS = 10;

/** The listening socket. The process that holds it is the daemon: unlike a pid file, it cannot outlive its process. */
export class DaemonListener {
  private released = false;

  private constructor(
    private readonly address: DaemonAddress,
    readonly server: net.Server,
    private readonly inode: number | undefined,
  ) {}

  /** Returns `undefined` if another daemon is listening. */
  static async take(address: DaemonAddress): Promise<DaemonListener | undefined> {
    // A path relative to the folder fits in `sun_path`, however long the absolute path is.
    process.chdir(address.folder);
    const options = { description: "the daemon's socket", timeoutSeconds: LOCK_TIMEOUT_SECONDS };
    using _lock = await acquireLock(daemonFilePath(address, 'lock'), options, silentContext());
    if (await isListening(address)) return undefined;
    const path = daemonFilePath(address, 'sock');
    fs.rmSync(path, { force: true });
    writeAtomically(daemonFilePath(address, 'pid'), Buffer.from(`${process.pid}\n`), { durable: false });
    const server = net.createServer({ allowHalfOpen: true }).listen(basename(path));
    await once(server, 'listening');
    return new DaemonListener(address, server, inodeOf(path));
  }

  /** False once the socket was deleted, or replaced by another daemon's. */
  get isReachable(): boolean {
    return inodeOf(daemonFilePath(this.address, 'sock')) === this.inode;
  }

  /** Frees the address for another daemon. Open connections are not affected. */
  release(): void {
    // Closing the server unlinks the socket's path, which by now may belong to another daemon.
    if (this.released || !this.isReachable) return;
    this.released = true;
    fs.rmSync(daemonFilePath(this.address, 'pid'), { force: true });
    this.server.close();
  }
}

function inodeOf(path: string): number | undefined {
  return fs.statSync(path, { throwIfNoEntry: false })?.ino;
}
