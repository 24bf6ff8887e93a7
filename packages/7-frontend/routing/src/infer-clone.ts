import { resolve } from 'node:path';
import type { Args } from '@shoal/arguments';
import { findRoot } from '@shoal/config';
import { ignoringIoErrors } from '@shoal/core';
import type { Route } from './route.ts';

const INFERRING = /^(?:add|addremove|annotate|cat|commit|diff|forget|grep|log|parents|remove|resolve|status)$/;

/** Outside any clone, some commands work in the one that holds all the files that they name. */
export function inferClone({ entry, forHg }: Extract<Route, { kind: 'own' }>, args: Args): string | undefined {
  if (!forHg || forHg.root !== undefined || args.isGiven('repository') || !INFERRING.test(entry?.names[0] ?? ''))
    return undefined;
  const [root, ...others] = new Set(
    args.operands.map((file) => ignoringIoErrors(() => findRoot(resolve(forHg.config.cwd, file)))),
  );
  return others.length === 0 ? root : undefined;
}
