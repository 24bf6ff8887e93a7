export * from './http-server.ts';
export * from './monorepo.ts';
export * from './oracle.ts';
export * from './property.ts';
export * from './sandbox.ts';
export * from './sshd.ts';
export * from './tree.ts';
