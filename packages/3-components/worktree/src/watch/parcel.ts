import fs from 'node:fs';
import { layoutOf, pathFromText, probeFile, ShoalError } from '@shoal/core';
import { DiskView } from '../disk/view.ts';
import type { WatchBackend } from './backend.ts';

/** @parcel/watcher puts this replacement character in a name that is not UTF-8. */
const GARBLED = '\ufffd';
const COOKIE_TIMEOUT_MS = 2000;
const { hg, store, hgCache, shoal } = layoutOf('');
const BUSY_FOLDERS = [store, hgCache, `${hg}/wcache`, shoal];

/** Watches through @parcel/watcher, which is optional: this fails where it is not installed. */
export const watchWithParcel: WatchBackend = async (root, { wants, changed, lost }) => {
  const layout = layoutOf(root);
  if (!fs.lstatSync(layout.hg).isDirectory()) throw new ShoalError('unsupported', `${layout.hg} is a link`);
  /** The function to call when the event for each cookie file arrives. */
  const cookies = new Map<string, () => void>();
  const { subscribe } = await import('@parcel/watcher');
  const subscription = await subscribe(
    root,
    (error, events) => {
      if (error) lost();
      const disk = new DiskView(root);
      for (const { type, path: absolute } of events) {
        const path = pathFromText(absolute.slice(root.length + 1));
        // Some systems do not watch the subfolders of a folder that was just created or moved in.
        const isNewFolder = () => type !== 'delete' && wants(path) && disk.isVisibleFolder(path);
        if (absolute.includes(GARBLED) || isNewFolder()) lost();
        else changed(path);
        if (cookies.has(absolute)) setImmediate(() => cookies.get(absolute)?.());
      }
    },
    { ignore: BUSY_FOLDERS },
  );
  /** Events arrive in order, so once that of a new file has, all earlier ones have. */
  const flush = async (): Promise<void> => {
    const cookie = probeFile(layout);
    fs.writeFileSync(cookie, '', { flag: 'wx' });
    await new Promise<void>((resolve) => {
      const timer = setTimeout(() => resolve(lost()), COOKIE_TIMEOUT_MS);
      cookies.set(cookie, () => resolve(clearTimeout(timer)));
    });
    cookies.delete(cookie);
    fs.rmSync(cookie, { force: true });
  };
  return { flush, [Symbol.asyncDispose]: () => subscription.unsubscribe() };
};
