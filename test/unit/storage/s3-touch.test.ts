import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { S3Store } from '../../../src/platform/storage/s3-store.ts';

const SHA256 = 'a'.repeat(64);
const [OLD, NOW] = [new Date('2020-01-01'), new Date('2021-01-01')];

/** A store on a server that holds one old object. */
async function storeWhere({ copyRenews }: { copyRenews: boolean }) {
  const object = { bytes: Buffer.from('"kept"'), modified: OLD, uploads: 0 };
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    if (request.headers['x-amz-copy-source']) {
      if (copyRenews) object.modified = NOW;
      response.end(`<CopyObjectResult><LastModified>${NOW.toISOString()}</LastModified></CopyObjectResult>`);
    } else if (request.method === 'PUT') {
      Object.assign(object, { bytes: body, modified: NOW, uploads: object.uploads + 1 });
      response.end();
    } else response.setHeader('last-modified', object.modified.toUTCString()).end(object.bytes);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
    vi.unstubAllEnvs();
  });
  vi.stubEnv('AWS_ENDPOINT_URL_S3', `http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  for (const name of ['AWS_REGION', 'AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY']) vi.stubEnv(name, 'test');
  return { object, store: await S3Store.open('bucket', 'blobs') };
}

test.each([
  [true, 0],
  [false, 1],
])('where a copy renews the time is %s, touch() renews it with %i uploads', async (copyRenews, uploads) => {
  const { object, store } = await storeWhere({ copyRenews });
  await store.touch(SHA256);
  expect((await store.info(SHA256)).touchedAt).toBe(NOW.getTime());
  expect(object).toMatchObject({ bytes: Buffer.from('"kept"'), uploads });
});
