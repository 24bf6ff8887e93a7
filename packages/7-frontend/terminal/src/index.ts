export { escapeControls } from './escape-controls.ts';
export { abridge, conflictCode, exitCodeOf, FAILURE, reportError } from './report-error.ts';
export type { Screen, ScreenEvent, ScreenRow, ScreenSize, ScreenStyle } from './screen.ts';
export { StreamSurroundings, type Streams } from './stream-surroundings.ts';
export {
  DEFAULT_COLUMNS,
  type InputStream,
  type OutputStream,
  type OwnProcess,
  type Pager,
  type Surroundings,
  startClock,
  streamsOf,
} from './surroundings.ts';
export { Terminal } from './terminal.ts';
