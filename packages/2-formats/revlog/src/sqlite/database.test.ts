import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { Database } from './database.ts';

test('closing in a transaction undoes it and frees the database at once, for this process too', () => {
  using box = new Sandbox();
  const first = new Database(box.path('db'));
  first.exec('PRAGMA journal_mode = WAL; CREATE TABLE numbers (value); BEGIN IMMEDIATE');
  first.run('INSERT INTO numbers VALUES (?)', 1);
  first[Symbol.dispose]();

  using second = new Database(first.file);
  second.exec('PRAGMA busy_timeout = 0; BEGIN IMMEDIATE');
  expect(second.select('SELECT value FROM numbers')).toEqual([]);
});
