import { type Context, type Rev, ShoalError } from '@shoal/core';
import { strftime } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevisions } from './select.ts';

export async function lastOfDate(repo: Repo, date: string, context: Context): Promise<Rev> {
  const [rev] = await selectRevisions(repo, [`max(date(${JSON.stringify(date)}))`], context);
  if (rev === undefined) throw new ShoalError('input', 'revision matching date not found');
  context.emit({ kind: 'status', text: `found revision ${rev} from ${strftime(repo.store.changelog.read(rev).date)}` });
  return rev;
}
