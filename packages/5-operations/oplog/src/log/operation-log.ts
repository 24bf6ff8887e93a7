/**
 * A working copy's operation log, in `.hg/shoal/oplog-1/`:
 *
 *     1, 2, ...    the entries
 *     summary      the state after the last of them, the next number, and the log's size and age
 *     objects/     saved contents and bundles
 *
 * Nothing here waits for the disk, so a power cut may cost the last entries.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, ignoringIoErrors, isSystemError, uniqueSuffix, writeAtomically } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { type Entry, objectsOf } from './entry.ts';
import { planExpiry } from './expire.ts';
import { diskSize, ObjectFolder } from './objects.ts';
import { decodeRecord, encodeRecord } from './record-file.ts';
import type { State, Summary } from './state.ts';

const FOLDER = 'oplog-1';
const SUMMARY = 'summary';
const DAY_MS = 24 * 3600 * 1000;
/** Expiry reads every entry, so it starts only past a limit, and then frees this much more than it must. */
const SLACK = 0.1;
/** An object that no entry names may be one that a running command has just saved. */
const ORPHAN_AGE_MS = 3600 * 1000;

export type NewEntry = Omit<Entry, 'id' | 'timeMs'>;

export class OperationLog {
  readonly objects: ObjectFolder;
  private readonly folder: string;
  private lastId = 0;

  constructor(private readonly repo: Pick<Repo, 'layout' | 'config'>) {
    this.folder = join(repo.layout.shoal, FOLDER);
    this.objects = new ObjectFolder(join(this.folder, 'objects'));
  }

  summary(): Summary | undefined {
    return this.readRecord(SUMMARY);
  }

  /** Newest first. */
  ids(): number[] {
    const names = ifExists(() => fs.readdirSync(this.folder)) ?? [];
    return names.flatMap((name) => (/^\d+$/.test(name) ? Number(name) : [])).sort((a, b) => b - a);
  }

  /** `undefined` if it is missing or damaged. */
  read(id: number): Entry | undefined {
    return this.readRecord(String(id));
  }

  /** Newest first. A damaged entry keeps its place, so that undo does not pass over it unasked. */
  *entries(): Generator<Entry> {
    for (const id of this.ids()) {
      const timeMs = () => ifExists(() => fs.statSync(this.fileOf(id)).mtimeMs) ?? 0;
      const obstacle = 'its entry in the operation log is damaged';
      yield this.read(id) ?? { id, kind: 'command', timeMs: timeMs(), command: '(damaged entry)', obstacle };
    }
  }

  nextId(summary = this.summary()): number {
    let id = Math.max(summary?.nextId ?? (this.ids()[0] ?? 0) + 1, this.lastId + 1);
    while (fs.existsSync(this.fileOf(id))) id++;
    return id;
  }

  fileOf(id: number): string {
    return join(this.folder, String(id));
  }

  add(fields: NewEntry, id = this.nextId()): Entry {
    const entry = { ...fields, id, timeMs: Date.now() };
    const bytes = encodeRecord(entry);
    fs.mkdirSync(this.folder, { recursive: true });
    try {
      fs.writeFileSync(this.fileOf(id), bytes, { flag: 'wx' });
    } catch (error) {
      // A pull and an update can end at the same moment, since they hold different locks.
      if (isSystemError(error, 'EEXIST')) return this.add(fields, id + 1);
      fs.rmSync(this.fileOf(id), { force: true });
      throw error;
    }
    this.lastId = id;
    this.objects.uncounted += diskSize(bytes.length);
    return entry;
  }

  replace(entry: Entry): void {
    const bytes = encodeRecord(entry);
    writeAtomically(this.fileOf(entry.id), bytes, { durable: false });
    this.objects.uncounted += diskSize(bytes.length);
  }

  /** Notes the parts of the state that are given, and drops old entries if that is due. */
  settle(state: State, old = this.summary()): void {
    const { config } = this.repo;
    const [now, ageMs, most] = [Date.now(), config.get('shoal.oplogdays') * DAY_MS, config.get('shoal.oplogsize')];
    const summary = {
      store: state.store ?? old?.store,
      working: state.working ?? old?.working,
      nextId: this.nextId(old),
      bytes: (old?.bytes ?? Infinity) + this.objects.uncounted,
      oldestMs: old?.oldestMs ?? now,
    };
    this.objects.uncounted = 0;
    const isDue = summary.bytes > most || summary.oldestMs < now - ageMs * (1 + SLACK);
    const left = isDue ? this.expire(summary, most * (1 - SLACK), now - ageMs) : {};
    this.writeSummary({ ...summary, ...left });
  }

  /** A rename over an existing file makes ext4 start writing it out, which would cost more than all the rest. */
  private writeSummary(summary: Summary): void {
    const file = join(this.folder, SUMMARY);
    const temporary = `${file}-${uniqueSuffix()}~`;
    try {
      fs.writeFileSync(temporary, encodeRecord(summary));
      ifExists(() => fs.unlinkSync(file));
      fs.renameSync(temporary, file);
    } catch (error) {
      fs.rmSync(temporary, { force: true });
      throw error;
    }
  }

  private expire({ working }: State, bytes: number, sinceMs: number): Pick<Summary, 'bytes' | 'oldestMs'> {
    const entries = Array.from(this.entries(), (entry) => ({
      id: entry.id,
      timeMs: entry.timeMs,
      bytes: diskSize(ifExists(() => fs.statSync(this.fileOf(entry.id)).size) ?? 0),
      objects: objectsOf(entry),
    }));
    const stored = this.objects.list();
    const pinned = working?.stateFiles.map(([, { object }]) => object) ?? [];
    const kept = planExpiry(entries, pinned, (name) => diskSize(stored.get(name)?.size ?? 0), { bytes, sinceMs });
    const dropped = entries.slice(kept.entries.length);
    for (const { id } of dropped.toReversed()) fs.rmSync(this.fileOf(id), { force: true });
    const released = new Set(dropped.flatMap(({ objects }) => objects));
    for (const [name, { mtimeMs }] of stored) {
      if (!kept.objects.has(name) && (released.has(name) || mtimeMs < Date.now() - ORPHAN_AGE_MS))
        fs.rmSync(this.objects.fileOf(name), { force: true });
    }
    return { bytes: kept.bytes, oldestMs: kept.entries.at(-1)?.timeMs ?? Date.now() };
  }

  private readRecord<Value extends object>(name: string): Value | undefined {
    return decodeRecord(ignoringIoErrors(() => fs.readFileSync(join(this.folder, name))));
  }
}
