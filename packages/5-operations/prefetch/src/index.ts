export { type OfflineReport, prefetchForOffline } from './offline.ts';
export { type PrefetchRequest, planPrefetch } from './plan.ts';
export { prefetchedFiles, prefetchRecordFolder, recordPrefetch } from './record.ts';
export type { Purpose } from './step.ts';
