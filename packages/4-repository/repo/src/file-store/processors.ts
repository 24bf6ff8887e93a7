import type { Config } from '@shoal/config';
import {
  CENSORED_FLAG,
  describeKey,
  type FlagProcessor,
  FlagRegistry,
  LFS_FLAG,
  pathToText,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { lfsProcessor, type ObjectStore } from '@shoal/lfs';
import type { TrackRule } from '@shoal/query';
import { lfsRule, lfsRulesStamp } from './lfs-rules.ts';

/**
 * The built-in flag processors, for censored and LFS revisions, together with those that a library user supplies as
 * `own`.
 */
export function openProcessors(
  root: string,
  config: Config,
  objects: ObjectStore,
  own: ReadonlyMap<number, FlagProcessor>,
): FlagRegistry {
  const registry = new FlagRegistry();
  let known: { readonly stamp: string; readonly rule: TrackRule } | undefined;
  // A rebase may change `.hglfs` between two commits.
  const currentRule = () => {
    const stamp = lfsRulesStamp(root);
    if (known?.stamp !== stamp) known = { stamp, rule: lfsRule(root, config) };
    return known.rule;
  };
  registry.register(CENSORED_FLAG, censorProcessor(config));
  registry.register(
    LFS_FLAG,
    lfsProcessor(objects, (path, size) => currentRule()(path, size)),
  );
  for (const [flag, processor] of own) registry.register(flag, processor);
  return registry;
}

function censorProcessor(config: Config): FlagProcessor {
  return {
    read(_, key) {
      if (config.get('censor.policy') === 'ignore') return { bytes: Buffer.alloc(0), isHashed: false };
      throw new ShoalError('state', `censored node: ${shortNode(key.node)}`, {
        hint: `set censor.policy to ignore errors; the file is ${pathToText(key.path)}`,
      });
    },
    write(_, key) {
      throw new ShoalError('unsupported', `cannot commit ${describeKey(key)} as censored`);
    },
    checkRaw: () => false,
  };
}
