export { IgnoreMatcher } from './ignore/ignore.ts';
export { type IgnorePattern, readIgnoreFiles } from './ignore/read.ts';
export { relativePath, resolveTypedPath } from './location.ts';
export {
  createMatcher,
  type Matcher,
  type MatcherOptions,
  matchAll,
  matchFiles,
  matchTrees,
  type PathTest,
} from './matcher.ts';
export * from './narrow/scope.ts';
export * from './narrow/spec.ts';
export { hasPatternKind, type PatternKind, patternFromRoot, plainPath } from './pattern.ts';
export { CONTROL_ESCAPES } from './regexp/scanner.ts';
export { compilePythonRegexp } from './regexp/translate.ts';
export * from './sparse/file.ts';
export * from './sparse/scope.ts';
