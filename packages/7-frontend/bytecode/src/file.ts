/**
 * V8 checks little of the bytecode that it is given: it takes that of any Node with the same V8 version, for any source of
 * the same length, and damaged or not. It then crashes. So a file names the runtime that it is for, and has a checksum:
 *
 *     CRC-32 of the rest (4)   the runtime, as UTF-8   \0 up to a multiple of 8   V8's cached data
 */
import fs from 'node:fs';
import { crc32 } from 'node:zlib';

const CHECKSUM_SIZE = 4;
/** V8 copies data that is not aligned. */
const ALIGNMENT = 8;
const WRITABLE_BY_OTHERS = 0o022;

/** The build replaces this with a hash of the program. */
const BUILD = 'UNHASHED-BUILD';

/** Names this build of shoal on this build of Node. Two builds of one release of Node differ in their executables. */
export function describeRuntime(): string {
  const { execPath, version, versions, arch } = process;
  const executable = fs.statSync(execPath, { throwIfNoEntry: false });
  // The layers of a container image keep whole seconds.
  const modified = Math.floor((executable?.mtimeMs ?? 0) / 1000);
  return [BUILD, version, versions.v8, arch, executable?.size, modified, execPath].join(' ');
}

function labelOf(runtime: string): Buffer {
  const headerSize = Math.ceil((CHECKSUM_SIZE + Buffer.byteLength(runtime) + 1) / ALIGNMENT) * ALIGNMENT;
  const label = Buffer.alloc(headerSize - CHECKSUM_SIZE);
  label.write(runtime);
  return label;
}

export function formatBytecode(runtime: string, cachedData: Buffer): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(CHECKSUM_SIZE), labelOf(runtime), cachedData]);
  bytes.writeUInt32BE(crc32(bytes.subarray(CHECKSUM_SIZE)));
  return bytes;
}

/** `undefined` if the file is damaged, or is for another runtime. */
export function parseBytecode(runtime: string, bytes: Buffer): Buffer | undefined {
  const label = labelOf(runtime);
  const rest = bytes.subarray(CHECKSUM_SIZE);
  const isSound = rest.subarray(0, label.length).equals(label) && crc32(rest) === bytes.readUInt32BE();
  return isSound ? rest.subarray(label.length) : undefined;
}

/** Bytecode is a program, so outside the package it counts only if nobody else could have written it. */
export function readBytecode(file: string, runtime: string, isInPackage: boolean): Buffer | undefined {
  try {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    const isPrivate = stats.uid === process.geteuid?.() && (stats.mode & WRITABLE_BY_OTHERS) === 0;
    return isInPackage || isPrivate ? parseBytecode(runtime, fs.readFileSync(file)) : undefined;
  } catch {
    // The program then starts from its source.
    return undefined;
  }
}
