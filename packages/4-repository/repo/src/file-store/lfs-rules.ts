/**
 * `.hglfs` is written as an hgrc. In its section `[track]`, the first key that matches a file has the rule that decides:
 *
 *     **.zip = all()
 *     ** = size(">10MB")
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Config, parseHgrc } from '@shoal/config';
import { decodeUserFile, isShoalError, readIfExists, ShoalError, withLatin1Variant } from '@shoal/core';
import { compileTrackRule, type TrackRule } from '@shoal/query';

const RULES_FILE = '.hglfs';

/** Which files a commit stores in LFS. The working copy's `.hglfs`, even an empty one, overrides the settings. */
export function lfsRule(root: string, config: Config): TrackRule {
  if (config.raw('extensions', 'lfs')?.startsWith('!')) return () => false;
  const text = readIfExists(join(root, RULES_FILE));
  if (text) return parseRules(decodeUserFile(text, RULES_FILE));
  const [track, threshold] = [compileAt(config.get('lfs.track'), 'lfs.track'), config.get('lfs.threshold')];
  return (path, size) => track(path, size) || (threshold > 0 && size > threshold);
}

/** A stamp of `.hglfs`, which changes whenever the file does, and so tells when to call `lfsRule` again. */
export function lfsRulesStamp(root: string): string {
  const stats = fs.statSync(join(root, RULES_FILE), { throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.ctimeMs} ${stats.size}` : '';
}

function parseRules(text: string): TrackRule {
  const rules = new Map<string, readonly [TrackRule, TrackRule]>();
  for (const statement of parseHgrc(text, RULES_FILE)) {
    if (statement.kind === 'include')
      throw new ShoalError('input', `${statement.source}: %include is not allowed here`);
    if (statement.section !== 'track') continue;
    // As in hg, a key that is repeated moves to its later position in the order.
    rules.delete(statement.name);
    if (statement.kind === 'set')
      rules.set(statement.name, [
        anyOf(withLatin1Variant(statement.name).map((name) => compileAt(name, statement.source))),
        compileAt(statement.value, statement.source),
      ]);
  }
  const ordered = [...rules.values()];
  return (path, size) => ordered.find(([pattern]) => pattern(path, size))?.[1](path, size) ?? false;
}

function anyOf(rules: readonly TrackRule[]): TrackRule {
  return (path, size) => rules.some((rule) => rule(path, size));
}

function compileAt(text: string, place: string): TrackRule {
  try {
    return compileTrackRule(text);
  } catch (error) {
    if (!isShoalError(error, 'parse')) throw error;
    throw new ShoalError('input', `${place}: ${error.message}`, { hint: error.hint, cause: error });
  }
}
