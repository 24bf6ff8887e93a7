export { FAILURE, reportError } from './report-error.ts';
export { DEFAULT_COLUMNS, type InputStream, type OutputStream, type Pager, type Surroundings } from './surroundings.ts';
export { Terminal } from './terminal.ts';
