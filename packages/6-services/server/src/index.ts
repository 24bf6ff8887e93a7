export { BUILD_RECORDS } from './files/build.ts';
export { serveHttp } from './http/server.ts';
export { serveStdio } from './stdio.ts';
