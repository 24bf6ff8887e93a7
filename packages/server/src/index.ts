export { BUILD_RECORDS } from './files/build.ts';
export { type HttpServerOptions, type RunningServer, serveHttp } from './http/server.ts';
export { type StdioOptions, serveStdio } from './stdio.ts';
