/** The Git LFS batch API and its `basic` transfers, at the URLs and on the store that hg's own server uses. */
import fs from 'node:fs';
import { ifExists } from '@shoal/core';
import type { LfsObject } from '@shoal/lfs';
import type { Repo } from '@shoal/repo';
import * as v from 'valibot';
import { requirePull, requirePush } from './access.ts';
import type { HttpRequest } from './request.ts';
import type { HttpRoute } from './route.ts';
import { HttpError, STATUS } from './status.ts';

export const LFS_TYPE = 'application/vnd.git-lfs+json';
const OBJECT_TYPE = 'application/octet-stream';
const LARGEST_REQUEST = 4 << 20;
const PIECE_SIZE = 1 << 20;

const REQUEST = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    operation: v.picklist(['download', 'upload']),
    transfers: v.nullish(v.pipe(v.array(v.string()), v.includes('basic'))),
    objects: v.array(v.object({ oid: v.string(), size: v.pipe(v.number(), v.safeInteger(), v.minValue(0)) })),
  }),
);

export async function answerLfs(request: HttpRequest, route: HttpRoute, repo: Repo): Promise<void> {
  const { method } = request.message;
  const oid = route.lfs?.oid;
  request.command = oid === undefined ? 'lfs_batch' : method === 'PUT' ? 'lfs_upload' : 'lfs_download';
  if (!repo.config.get('experimental.lfs.serve'))
    throw new HttpError(STATUS.forbidden, 'this server does not serve LFS objects');
  if (oid === undefined && method === 'POST') return answerBatch(request, route, repo);
  if (oid !== undefined && method === 'PUT') return receive(request, repo, oid);
  if (oid !== undefined && method === 'GET') return deliver(request, repo, oid);
  throw new HttpError(STATUS.wrongMethod, 'wrong method for this part of the LFS API');
}

async function answerBatch(request: HttpRequest, route: HttpRoute, { config, files }: Repo): Promise<void> {
  const pieces: Buffer[] = [];
  for await (const piece of request.pieces('the request', LARGEST_REQUEST)) pieces.push(piece);
  const batch = v.safeParse(REQUEST, Buffer.concat(pieces).toString());
  if (!batch.success)
    throw new HttpError(STATUS.invalid, `the request is not valid at ${v.getDotPath(batch.issues[0]) ?? 'its start'}`);
  const { operation } = batch.output;
  if (operation === 'upload') requirePush(config, request.client);
  else requirePull(config);

  const base = `${request.client.scheme}://${request.header('host')}${route.path}/.hg/lfs/objects/`;
  const login = request.header('authorization');
  const header = { Accept: 'application/vnd.git-lfs', ...(login && { Authorization: login }) };
  const answer = (object: Pick<LfsObject, 'oid' | 'size'>) => {
    const refuse = (code: number, message: string) => ({ ...object, error: { code, message } });
    if (!/^[0-9a-f]{64}$/.test(object.oid)) return refuse(STATUS.invalid, 'The oid is not a SHA-256');
    const isHere = files.objects.own.has(object);
    if (operation === 'download' && !isHere) return refuse(STATUS.notFound, 'The object does not exist');
    if (operation === 'upload' && isHere) return object;
    if (operation === 'upload' && object.size > config.get('shoal.maxpush'))
      return refuse(STATUS.invalid, "The object is larger than this server's limit");
    return { ...object, actions: { [operation]: { href: base + object.oid, header } } };
  };
  request.reply(
    STATUS.ok,
    LFS_TYPE,
    Buffer.from(JSON.stringify({ transfer: 'basic', objects: batch.output.objects.map(answer) })),
  );
}

async function receive(request: HttpRequest, { config, files }: Repo, oid: string): Promise<void> {
  requirePush(config, request.client);
  await files.objects.own.add(request.pieces('the object', config.get('shoal.maxpush')), {
    durable: true,
    check(object) {
      if (object.oid !== oid) throw new HttpError(STATUS.invalid, 'the contents do not match the oid');
    },
  });
  request.reply(STATUS.created, 'text/plain', Buffer.alloc(0));
}

async function deliver(request: HttpRequest, { config, files }: Repo, oid: string): Promise<void> {
  requirePull(config);
  const file = files.objects.own.fileOf(oid);
  const size = ifExists(() => fs.statSync(file))?.size;
  if (size === undefined) throw new HttpError(STATUS.notFound, 'no such object');
  const highWaterMark = Math.min(size + 1, PIECE_SIZE);
  await request.stream(OBJECT_TYPE, fs.createReadStream(file, { highWaterMark }), { 'Content-Length': size });
}
