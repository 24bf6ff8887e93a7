import { toArgument } from '../protocol/queries.ts';
import type { WireArguments } from '../protocol/transport.ts';

/** Which files' revisions the server leaves out. With no patterns, that is every file. */
export interface ShallowPatterns {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

/** An empty list must be left out: the server would read it as one empty pattern, which matches everything. */
export function patternArguments({ include, exclude }: ShallowPatterns): WireArguments {
  return {
    ...(include.length > 0 && { includepattern: toArgument(include.join('\0')) }),
    ...(exclude.length > 0 && { excludepattern: toArgument(exclude.join('\0')) }),
  };
}

/** For shoal's own commands, which are not shallow unless they are told. */
export function shallowArguments(patterns: ShallowPatterns): WireArguments {
  return { shallow: '1', ...patternArguments(patterns) };
}
