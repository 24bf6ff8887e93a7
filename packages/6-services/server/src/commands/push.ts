import { describeKey, type Rev, ROOT_PATH, ShoalError, shortNode } from '@shoal/core';
import {
  type AppliedChangegroup,
  applyChangegroup,
  ChangegroupReceiver,
  findLinkRevs,
  NOTHING_APPLIED,
} from '@shoal/exchange';
import { DRAFT, Phases, PUBLIC, RepoView, receiveMarkers, type TransactionVariables } from '@shoal/history';
import { deferHooks, runHooks } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import {
  decodeChangegroup,
  isSupportedPart,
  type NewPart,
  type RawPart,
  readBookmarkRecords,
  readPartRecords,
  readPhaseHeads,
} from '@shoal/wire';
import { auditPath } from '@shoal/worktree';
import type { WireCall } from '../call.ts';
import { headNodes, servedBookmarks, servedView } from '../served-view.ts';
import { EVERY_REVLOG, refusingOutside, revlogsWithin } from './narrow.ts';
import { changeKey, keyChange, moveBookmarks } from './pushkey.ts';

/** The parts of a push, each with the parameters that are understood. */
const KNOWN_PARTS = new Map<string, readonly string[]>([
  ['changegroup', ['version', 'nbchanges', 'treemanifest', 'targetphase']],
  ['pushkey', ['namespace', 'key', 'old', 'new']],
  ...[
    'replycaps',
    'check:heads',
    'check:updated-heads',
    'check:bookmarks',
    'check:phases',
    'obsmarkers',
    'phase-heads',
    'bookmarks',
    'pushvars',
  ].map((type) => [type, []] as const),
]);

/** Another push changed the repository between this client's discovery and the arrival of its bundle. */
export class PushRaceError extends ShoalError {
  constructor(detail = '') {
    super('state', `remote repository changed while pushing - please try again${detail}`);
  }
}

/** Applies the parts of one bundle to an open transaction. */
export class PushProcessor {
  private readonly replies: NewPart[] = [];
  /** Hooks that report a change wait for the commit, since they must not run if the transaction is rolled back. */
  private readonly afterCommit: (() => void)[] = [];
  private readonly receiver: ChangegroupReceiver;
  private changegroup: { readonly id: number; readonly received: AppliedChangegroup } | undefined;

  constructor(
    private readonly call: WireCall,
    private readonly transaction: Transaction,
    private readonly variables: TransactionVariables,
  ) {
    this.receiver = new ChangegroupReceiver(call.repo, { source: 'serve', url: call.url }, call.context);
  }

  async applyPart(part: RawPart): Promise<void> {
    if (!isSupportedPart(part, KNOWN_PARTS.get(part.type))) return;
    if (part.type.startsWith('check:')) await this.check(part);
    else if (part.type === 'changegroup') await this.addChangesets(part);
    else if (part.type === 'obsmarkers') await this.addMarkers(part);
    else if (part.type === 'phase-heads') await this.lowerPhases(part);
    else if (part.type === 'bookmarks') await this.moveBookmarks(part);
    else if (part.type === 'pushkey') await this.pushKey(part);
    else if (part.type === 'pushvars' && this.call.repo.config.get('push.pushvars.server'))
      for (const [name, value] of part.parameters) this.variables[`uservar_${name}`] = value;
  }

  /** Call this once the transaction has committed. Returns the parts of the reply. */
  finish(): NewPart[] {
    for (const defer of this.afterCommit) defer();
    const { addedHeads } = this.receiver.reportCommitted(this.changegroup?.received ?? NOTHING_APPLIED);
    if (!this.changegroup) return this.replies;
    // The protocol shifts the count of added heads away from zero, which means failure.
    const code = addedHeads < 0 ? addedHeads - 1 : addedHeads + 1;
    return [replyTo('changegroup', this.changegroup.id, code), ...this.replies];
  }

  private async check(part: RawPart): Promise<void> {
    const { changelog } = this.call.repo.store;
    const view = servedView(this.call.repo);
    if (part.type === 'check:bookmarks') {
      const bookmarks = servedBookmarks(view);
      for (const [name, node] of await readBookmarkRecords(part)) {
        const rev = bookmarks.get(name);
        if ((rev === undefined ? undefined : changelog.node(rev)) !== node)
          throw new PushRaceError(' (a bookmark has moved)');
      }
    } else if (part.type === 'check:phases') {
      for (const { phase, node } of await readPhaseHeads(part)) {
        const rev = view.find(node);
        if (rev === undefined || view.phases.of(rev) !== phase)
          throw new PushRaceError(` (the phase of ${shortNode(node)} has changed)`);
      }
    } else {
      const expected = await readPartRecords(part, (record) => record.node());
      const isWhole = part.type === 'check:heads';
      const heads = new Set(
        isWhole ? headNodes(view) : [...view.branchHeads().values()].flat().map((rev) => changelog.node(rev)),
      );
      if (!expected.every((node) => heads.has(node)) || (isWhole && heads.size !== new Set(expected).size))
        throw new PushRaceError();
    }
  }

  private async addChangesets(part: RawPart): Promise<void> {
    const { repo, context } = this.call;
    if (this.changegroup) throw new ShoalError('unsupported', 'a push may have only one changegroup');
    const { receiver } = this;
    const received = await receiver.applyWithHooks(this.variables, async () => {
      const changegroup = decodeChangegroup(part);
      const sections = refusingOutside(repo, changegroup.sections);
      const added = await applyChangegroup(repo, this.transaction, { ...changegroup, sections }, context);
      await this.requireFiles(added.revs.filter((rev) => rev >= receiver.first));
      const phases = new Phases(repo);
      phases.raiseFrom(receiver.first, DRAFT);
      phases.lower(added.revs, repo.config.get('phases.publish') ? PUBLIC : DRAFT);
      phases.save(this.transaction);
      return added;
    });
    this.changegroup = { id: part.id, received };
  }

  /** Refuses changesets that came without their file revisions, since nobody could check them out. */
  private async requireFiles(revs: readonly Rev[]): Promise<void> {
    const { store, files, narrow } = this.call.repo;
    const { files: scope, readsTree: enters } = narrow ? revlogsWithin(narrow.spec) : EVERY_REVLOG;
    if (!enters(ROOT_PATH)) return;
    for (const [path, links] of (await findLinkRevs(store, revs, { scope, enters }, this.call.context)).files) {
      auditPath(path);
      // A shallow clone fetches from its own server what did not come.
      if (files.isShallow(path)) continue;
      const filelog = store.filelog(path);
      const node = [...links.keys()].find((linked) => !filelog.has(linked));
      if (node) throw new ShoalError('corrupt', `missing file data for ${describeKey({ path, node })}`);
    }
  }

  private async addMarkers(part: RawPart): Promise<void> {
    const count = receiveMarkers(this.call.repo, this.transaction, await part.payload.readToEnd());
    if (count > 0) this.variables.new_obsmarkers = String(count);
  }

  private async lowerPhases(part: RawPart): Promise<void> {
    const heads = await readPhaseHeads(part);
    const view = new RepoView(this.call.repo, 'all');
    for (const { phase, node } of heads) view.phases.lower([view.rev(node)], phase);
    view.phases.save(this.transaction);
  }

  /** Hooks that guard bookmarks were written for `pushkey`, so they run here too. */
  private async moveBookmarks(part: RawPart): Promise<void> {
    const { repo, context } = this.call;
    const moves = await readBookmarkRecords(part);
    const view = servedView(repo);
    const before = servedBookmarks(view);
    for (const [key, node = ''] of moves) {
      const rev = before.get(key);
      const change = {
        ...this.variables,
        pushkeycompat: true,
        namespace: 'bookmarks',
        key,
        new: node,
        old: rev === undefined ? '' : repo.store.changelog.node(rev),
      };
      await runHooks(repo, 'prepushkey', change, context);
      this.afterCommit.push(() => deferHooks(repo, 'pushkey', change, context));
    }
    moveBookmarks(
      this.call,
      this.transaction,
      moves.map(([name, node]) => [name, node && view.rev(node)]),
    );
  }

  private async pushKey({ id, mandatory, parameters }: RawPart): Promise<void> {
    const change = keyChange((name) => parameters.get(name) ?? '');
    const isDone = await changeKey(this.call, this.transaction, change, this.variables);
    if (!isDone && mandatory)
      throw new ShoalError('state', `failed to update value for "${change.namespace}/${change.key}"`);
    this.afterCommit.push(() => deferHooks(this.call.repo, 'pushkey', { ...change, ret: isDone }, this.call.context));
    this.replies.push(replyTo('pushkey', id, Number(isDone)));
  }
}

function replyTo(type: string, id: number, code: number): NewPart {
  return { type: `reply:${type}`, parameters: { 'in-reply-to': String(id), return: String(code) } };
}
