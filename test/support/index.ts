export * from './property.ts';
export * from './sandbox.ts';
