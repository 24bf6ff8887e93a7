import type { Entry } from '@shoal/oplog';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chooseEntry } from './choose.ts';

test("undo and redo choose as an editor's two stacks do, whatever other working copies do between", () => {
  const actions = fc.array(fc.constantFrom('command', 'outside', 'undo', 'redo'), { maxLength: 30, size: 'max' });
  fc.assert(
    fc.property(actions, (kinds) => {
      const log: Entry[] = [];
      const stacks: Record<'undo' | 'redo', number[]> = { undo: [], redo: [] };
      for (const [id, kind] of kinds.entries()) {
        const entry = { id, kind, timeMs: 0, command: kind };
        if (kind === 'command') {
          stacks.undo.push(id);
          stacks.redo = [];
        }
        if (kind === 'command' || kind === 'outside') {
          log.unshift(entry);
          continue;
        }
        const target = stacks[kind].pop();
        expect(chooseEntry(log, kind)?.entry.id).toBe(target);
        if (target === undefined) continue;
        log.unshift({ ...entry, reverts: { id: target, command: '' } });
        stacks[kind === 'undo' ? 'redo' : 'undo'].push(id);
      }
    }),
    seeded(),
  );
});
