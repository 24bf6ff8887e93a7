export { parseDateRange } from './date/range.ts';
export { parseZonedDate } from './date/zoned.ts';
export { compileFileset } from './fileset/compile.ts';
export type * from './fileset/repo.ts';
export { compileTrackRule, type TrackRule } from './fileset/track.ts';
export { queryRevisions } from './revset/evaluate.ts';
export * from './revset/model/repo.ts';
export { RevSet } from './revset/model/set.ts';
export { lineRangeChanges } from './revset/predicates/lines.ts';
export { isRange } from './revset/syntax/is-range.ts';
export { FileWalk } from './revset/walks/file-walk.ts';
export { type LineRange, traceRange } from './revset/walks/line-range.ts';
export { parseStringPattern, quoteString } from './strings.ts';
export {
  compileTemplate,
  type Template,
  type TemplateDefinitions,
  type TemplateKeywords,
} from './template/evaluate.ts';
export { parseBoolWord, TemplateCall, type TemplateFunctions, toInteger } from './template/functions/call.ts';
export { escapeXml } from './template/functions/filters.ts';
export { applyMailmap, emailOf, personOf, shortUser } from './template/text/author.ts';
export { columnWidth, escapeBytes, fill, firstLine, fitColumns, trimSpace } from './template/text/layout.ts';
export { strftime } from './template/text/strftime.ts';
export { compareText, toJson, toJsonRow } from './template/values/json.ts';
export * from './template/values/value.ts';
