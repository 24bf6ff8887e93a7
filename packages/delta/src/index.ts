export * from './apply.ts';
export * from './hunks.ts';
export * from './lines.ts';
export * from './make.ts';
export * from './overlap.ts';
