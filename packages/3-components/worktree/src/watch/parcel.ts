import { layoutOf, pathFromText } from '@shoal/core';
import { DiskView } from '../disk/view.ts';
import type { WatchBackend } from './backend.ts';

/** @parcel/watcher puts this replacement character in a name that is not UTF-8. */
const GARBLED = '\ufffd';
const { hg, store, hgCache, shoal } = layoutOf('');
const BUSY_FOLDERS = [store, hgCache, `${hg}/wcache`, shoal];

/** Watches through @parcel/watcher, which is optional: this fails where it is not installed. */
export const watchWithParcel: WatchBackend = async (root, { wants, changed, lost }) => {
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
      }
    },
    { ignore: BUSY_FOLDERS },
  );
  return { [Symbol.asyncDispose]: () => subscription.unsubscribe() };
};
