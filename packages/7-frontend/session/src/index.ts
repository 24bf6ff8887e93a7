export { RecentUses } from '@shoal/daemon';
export { Session } from './session.ts';
