/** The merge tools: those that are built in, and those that `[merge-tools]` describes. */
import fs from 'node:fs';
import { resolve } from 'node:path';
import { type Config, expandPath } from '@shoal/config';
import { isSystemError, ShoalError } from '@shoal/core';
import type { ConflictStyle } from '@shoal/delta';
import { ToolSettings } from './settings.ts';

/** Takes one side's version whole, without comparing contents. */
export interface PickTool {
  readonly kind: 'pick';
  readonly side: 'local' | 'other' | 'neither' | 'ask';
}

export interface TextTool {
  readonly kind: 'text';
  readonly name: string;
  readonly style: ConflictStyle;
  /** Whether partial tools run before it. */
  readonly premerges: boolean;
}

export interface ExternalTool {
  readonly kind: 'external';
  readonly name: string;
  /** The start of the command line, as the shell is to read it. */
  readonly command: string;
  readonly settings: ToolSettings;
  readonly premerges: true;
  readonly premerge: { readonly style: ConflictStyle; readonly keepsMarkers: boolean } | undefined;
}

export type MergeTool = PickTool | TextTool | ExternalTool;

const PICKS = new Map<string, PickTool['side']>([
  [':local', 'local'],
  [':other', 'other'],
  [':fail', 'neither'],
  [':prompt', 'ask'],
]);
const STYLES = new Map<string, ConflictStyle>([
  [':merge', 'markers'],
  [':merge3', 'markers-with-base'],
  [':mergediff', 'markers-with-diff'],
  [':union', 'union'],
  [':merge-local', 'local'],
  [':merge-other', 'other'],
]);
const KEPT_STYLES = new Map<string, ConflictStyle>([
  ['keep', 'markers'],
  ['keep-merge3', 'markers-with-base'],
  ['keep-mergediff', 'markers-with-diff'],
]);

/** `internal:merge` is an older spelling of `:merge`. */
export function builtInTool(spelled: string): PickTool | TextTool | undefined {
  const name = spelled.replace(/^internal:/, ':');
  const [side, style] = [PICKS.get(name), STYLES.get(name)];
  if (side) return { kind: 'pick', side };
  if (style) return { kind: 'text', name, style, premerges: style !== 'local' && style !== 'other' };
  if (!name.startsWith(':')) return undefined;
  throw new ShoalError('unsupported', `shoal has no merge tool ${name}`, {
    hint: `the built-in tools are ${[...STYLES.keys(), ...PICKS.keys()].join(' ')}`,
  });
}

export function externalTool(config: Config, name: string, command: string): ExternalTool {
  const settings = new ToolSettings(config, 'merge-tools', name);
  if (executableOf(settings).startsWith('python:')) {
    throw new ShoalError('unsupported', `merge tool ${name} is a Python function, which shoal cannot run`, {
      hint: "choose another with 'shoal resolve --all --tool', or use 'hg resolve --all'",
    });
  }
  const kept = KEPT_STYLES.get(settings.text('premerge')?.toLowerCase() ?? '');
  const isOn = kept !== undefined || settings.flag('premerge', true);
  const premerge = isOn ? { style: kept ?? 'markers', keepsMarkers: kept !== undefined } : undefined;
  return { kind: 'external', name, command, settings, premerges: true, premerge };
}

/** The tool's program, if it is installed. */
export function findProgram(config: Config, name: string): string | undefined {
  const program = expandPath(executableOf(new ToolSettings(config, 'merge-tools', name)), config.env);
  if (program.startsWith('python:')) return program;
  const folders = program.includes('/') ? [''] : (config.env.PATH ?? '').split(':');
  return folders.map((folder) => resolve(config.cwd, folder, program)).find(isProgram);
}

function executableOf(settings: ToolSettings): string {
  return settings.text('executable') ?? settings.name;
}

function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return false;
  }
}
