/** With hg's topic extension, `.hg/topic` names the topic of the next commit, which records it as an extra. */
import fs from 'node:fs';
import { join } from 'node:path';
import { isExtensionEnabled } from '@shoal/config';
import { type Context, encodeText, type Rev, writeAtomically } from '@shoal/core';
import { type Repo, readLines } from '@shoal/repo';
import { Phases, PUBLIC } from '../graph/phases.ts';

export const TOPIC_EXTRAS = ['topic', 'topic-namespace'];
const FILE = 'topic';

/** `undefined` if the extension is off, and empty if no topic is active. */
export function activeTopic(repo: Repo): string | undefined {
  return isExtensionEnabled(repo.config, 'topic') ? (readLines(join(repo.layout.hg, FILE))[0] ?? '') : undefined;
}

/** A topic ends when its changeset becomes public. */
export function topicOf(repo: Repo, rev: Rev, phases = new Phases(repo)): string {
  return phases.of(rev) === PUBLIC ? '' : (repo.store.changelog.read(rev).extra.get('topic') ?? '');
}

/** Activates the topic of the changeset that the working copy has moved to. */
export function followTopic(repo: Repo, rev: Rev, { emit }: Context): void {
  const active = activeTopic(repo);
  const topic = active === undefined ? active : topicOf(repo, rev);
  if (topic === active) return;
  const file = join(repo.layout.hg, FILE);
  if (topic) writeAtomically(file, encodeText(topic));
  else fs.rmSync(file, { force: true });
  if (topic) emit({ kind: 'status', text: `switching to topic ${topic}` });
}
