export * from './property.ts';
export * from './sandbox.ts';
export * from './sshd.ts';
