import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { basename } from 'node:path';
import { acquireLock, silentContext, writeAtomically } from '@shoal/core';
import { type Address, pathOf } from '../protocol/address.ts';
import { isListening } from '../protocol/socket.ts';

const LOCK_TIMEOUT_SECONDS = 10;

/** The socket. Whoever listens on it is the daemon: unlike a pid in a file, that cannot outlive its process. */
export class Listener {
  private released = false;

  private constructor(
    private readonly address: Address,
    readonly server: net.Server,
    private readonly inode: number | undefined,
  ) {}

  /** `undefined` if another daemon listens. */
  static async take(address: Address): Promise<Listener | undefined> {
    // From inside its folder, a socket's name is short enough however long the path.
    process.chdir(address.folder);
    const options = { description: "the daemon's socket", timeoutSeconds: LOCK_TIMEOUT_SECONDS };
    using _lock = await acquireLock(pathOf(address, 'lock'), options, silentContext());
    if (await isListening(address)) return undefined;
    const path = pathOf(address, 'sock');
    fs.rmSync(path, { force: true });
    writeAtomically(pathOf(address, 'pid'), Buffer.from(`${process.pid}\n`), { durable: false });
    const server = net.createServer({ allowHalfOpen: true }).listen(basename(path));
    await once(server, 'listening');
    return new Listener(address, server, inodeOf(path));
  }

  /** False once the socket was deleted, or replaced by another daemon's. */
  get isReachable(): boolean {
    return inodeOf(pathOf(this.address, 'sock')) === this.inode;
  }

  /** Frees the address. Open connections go on. */
  release(): void {
    // Closing deletes whatever has the socket's name by then.
    if (this.released || !this.isReachable) return;
    this.released = true;
    fs.rmSync(pathOf(this.address, 'pid'), { force: true });
    this.server.close();
  }
}

function inodeOf(path: string): number | undefined {
  return fs.statSync(path, { throwIfNoEntry: false })?.ino;
}
